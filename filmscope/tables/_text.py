"""Bytes to text, and typed paths to files."""

import codecs
import os
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from filmscope._errors import SettingsError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "cp936", "cp949", "cp950"]
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    rb"TDS[mh]": "a binary LabVIEW file (TDMS)",
    rb'"?TOB[123]"?,': "a binary Campbell Scientific file (TOB), which CardConvert turns into TOA5",
    rb"MATLAB \d": "a binary MATLAB file",
    rb"\x89HDF": "a binary HDF5 file",
    rb"\x93NUMPY": "a binary NumPy array",
    rb"PAR1\x15": "a binary Parquet file",
    rb"SQLite format": "a binary SQLite database",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf": "a compressed binary file",
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*": "a picture",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "an XML or HTML document",
}
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")


def refuse_other_formats(data: bytes, path: Path) -> None:
    """Name a file that is known by its first bytes, and is no table that can be read."""
    for start, kind in _OTHER_FORMATS.items():
        if re.match(start, data[:200]):
            raise SettingsError(f"{path}: is {kind}; save its table as CSV or xlsx")


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise SettingsError(f"{path}: cannot read the file ({getattr(error, 'strerror', error)})") from None


def decode(data: bytes, path: Path) -> tuple[str, str]:
    """The text with plain line ends, and the code page if one had to be guessed."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "")
    start = data[:4096]
    if not encoding and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    guessed = ""
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise SettingsError(f"{path}: is damaged, or is binary and not text; save it again as UTF-8 text") from None
        guessed = _code_page(data)
        text = data.decode(guessed, errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # loggers pad their files
    # Arrays of small numbers pass for UTF-16, but then hold control characters, or no line's end.
    unbroken = encoding.endswith(("-le", "-be")) and not re.search("[\r\n=]", text)
    if "\0" in text or unbroken or len(_CONTROL.findall(text[:4096])) > 2 + len(text[:4096]) / 100:
        raise SettingsError(f"{path}: is binary and not text; export it as text, in UTF-8")
    return unicodedata.normalize("NFC", re.sub(r"\r\r\n|\r\n?", "\n", text)), guessed


def _code_page(data: bytes) -> str:
    mostly = data.decode("utf-8", errors="replace")
    if sum(letter > "\x7f" for letter in mostly) > 4 * mostly.count("\ufffd"):  # UTF-8 with a stray byte
        return "utf-8"
    # Western text has its accents one or two at a time, and statistics on so few letters mislead.
    if not re.search(rb"[\xc0-\xff]{3}|[\x80-\xff]{4}", data):
        with suppress(UnicodeDecodeError):
            data.decode("cp1252")
            return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=["cp1252", *_OTHER_PAGES]).best()
    return best.encoding if best else "cp1252"


def local_path(typed: str | os.PathLike[str], folder: Path) -> Path:
    """The file that a path in a settings file or a table means, whichever way its slashes lean."""
    text = os.fspath(typed)
    if not os.path.lexists(folder / text):
        text = text.strip().replace("\\", "/")
    return (folder / os.path.expanduser(text)).absolute()  # noqa: PTH111 (Path's raises on "~x")
