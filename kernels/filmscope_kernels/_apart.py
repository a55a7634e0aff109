"""A kernel that another calls by its address, so that two processes can compile the two at the same time."""

import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

from numba.core import cgutils, types

from filmscope_kernels._vectors import intrinsic


class Entry(NamedTuple):
    """Where a kernel's machine code lies in this process."""

    address: int
    digest: int  # of its arguments' types. A call with others raises, where it would otherwise read garbage


NO_ENTRY = Entry(0, -1)


def entry_of(kernel: Any, kinds: tuple[Any, ...]) -> Entry:
    """Compile or load a `kernel_apart` for arguments of these types."""
    kernel.compile(kinds)
    compiled = kernel.overloads[kinds]
    return Entry(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name), _digest(kinds))


def _digest(kinds: Iterable[Any]) -> int:
    return zlib.crc32(repr([kind.name for kind in kinds]).encode())


@intrinsic
def call(_: Any, entry: Any, arguments: Any) -> Any:
    """The truth value that the kernel at `entry` returns for a tuple of `arguments`."""
    kinds = tuple(arguments)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (address, digest), given = (cgutils.unpack_tuple(builder, value) for value in values)
        convention = context.call_conv
        with cgutils.if_unlikely(builder, builder.icmp_signed("!=", digest, digest.type(_digest(kinds)))):
            convention.return_user_exc(builder, TypeError, ("a kernel was compiled for arguments of other types",))
        function = builder.inttoptr(address, convention.get_function_type(types.boolean, kinds).as_pointer())
        status, answer = convention.call_function(builder, function, types.boolean, kinds, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return answer

    return types.boolean(entry, arguments), build
