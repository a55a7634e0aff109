"""Comparing result files."""

import h5py


def numbers(path):
    """Every stored value and uncertainty, as bytes."""
    found = {}

    def note(name, item):
        if isinstance(item, h5py.Dataset) and item.dtype.kind != "O":
            found[name] = (item[()].tobytes(), repr(item.attrs.get("u")), repr(item.attrs.get("U")))

    with h5py.File(path) as file:
        file.visititems(note)
    assert found
    return found
