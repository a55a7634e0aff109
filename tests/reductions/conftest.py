import tomllib

import pytest

from filmscope.reductions._shell._run import reduce_file


@pytest.fixture
def run(tmp_path):
    """Reduce a kind's example with some keys changed; None leaves one out."""

    def run(kind, **changes):
        keys = tomllib.loads(kind.EXAMPLE) | changes
        lines = (
            f"{key} = {str(v).lower() if isinstance(v, bool) else repr(v)}\n"
            for key, v in keys.items()
            if v is not None
        )
        (tmp_path / "in.toml").write_text("".join(lines))
        return reduce_file(kind, tmp_path / "in.toml")

    return run
