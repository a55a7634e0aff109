"""CoolProp's names for fluids, from the ways that people write them."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cache

from filmscope._errors import SettingsError


def coolprop_name(typed: str, also: Sequence[str] = ()) -> str:
    """`r-134a` is `R134a`, and `N2` is `Nitrogen`. A blend of CoolProp's comes without `.mix`.

    An unknown name raises a `SettingsError` that suggests the nearest, of CoolProp's or of `also`.
    """
    names, key = _names(), _key(typed).removesuffix(".mix")
    # An isomer must be named. The one in common use, (E), comes first.
    near = sorted({name for name in names.values() if _key(name).startswith(f"{key}(")})
    if key in names and len(near) < 2:
        return names[key]
    known = names | {_key(name): name for name in also}
    near = near or [known[close] for close in get_close_matches(key, known, n=1)]
    advice = f"did you mean {near[0]}?" if near else f"give {' or '.join([*also, 'a name that CoolProp knows'])}"
    raise SettingsError(f"unknown fluid {typed}; {advice}")


def _key(name: str) -> str:
    return re.sub(r"[-\s_]", "", name).lower()


@cache
def _names() -> dict[str, str]:
    from CoolProp import CoolProp

    blends = CoolProp.get_global_param_string("predefined_mixtures").split(",")
    names = {_key(name): name for name in (blend.removesuffix(".mix") for blend in blends if blend.endswith(".mix"))}
    for name in CoolProp.FluidsList():
        names |= dict.fromkeys(map(_key, [name, *CoolProp.get_aliases(name)]), name)
    return names
