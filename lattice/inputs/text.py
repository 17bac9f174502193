"""Files as text, in whatever encoding they were saved."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from lattice.errors import LatticeError, counted, nearest, some
from lattice.limits import MAX_TEXT_BYTES, in_bytes

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, with which it begins
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_UNDECODED = re.compile("[\udc80-\udcff]")


def require_file(path: Path) -> None:
    """Refuse a path that is no readable file, naming a likely one beside it."""
    try:
        if path.is_file():
            path.open("rb").close()
            return
        if path.exists():
            raise LatticeError(f"{path} is not a file.")
        others = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    except OSError as error:
        raise LatticeError(f"{path} cannot be read: {error.strerror}.") from None
    if close := nearest(path.name, others):
        raise LatticeError(f"{path} does not exist. Did you mean {close!r}?")
    alike = sorted(name for name in others if path.suffix and name.endswith(path.suffix))
    remedy = f"Its folder has {some(alike)}." if alike else "Check the path."
    raise LatticeError(f"{path} does not exist. {remedy}")


def read_text(path: Path, notes: list[str]) -> str:
    """The text of a file, with every line ending as a newline."""
    require_file(path)
    require_short(path, path.stat().st_size)
    return as_text(path.read_bytes(), path, notes)


def require_short(path: Path, size: int) -> None:
    """Refuse a text of so many bytes before it is read."""
    if size > MAX_TEXT_BYTES:
        raise LatticeError(
            f"{path} has {in_bytes(size)}, past the limit of {in_bytes(MAX_TEXT_BYTES)} for text."
        )


def as_text(data: bytes, path: Path, notes: list[str]) -> str:
    """The same from a file's bytes."""
    if data.startswith(_ARCHIVES):
        raise LatticeError(f"{path} is compressed. Unpack it, or save it as CSV or .xlsx.")
    try:
        text = _decode(data, path, notes).rstrip("\x1a")  # DOS marked the end of a file so
    except (UnicodeError, LookupError):
        raise _no_text(path) from None
    return _without_strays(re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "")), path, notes)


def _no_text(path: Path) -> LatticeError:
    return LatticeError(f"{path} is not plain text in a known encoding. Save it as UTF-8.")


def _without_strays(text: str, path: Path, notes: list[str]) -> str:
    """Drop a few control characters that stand alone. In a number, one may have been a digit."""
    if not (first := _CONTROL.search(text)):
        return text
    clean, count = _CONTROL.subn("", text)
    if count > 1 + len(text) // 200 or re.search(_CONTROL.pattern * 2, text):
        raise _no_text(path)
    within = re.search(rf"[\d.]{_CONTROL.pattern}[\d.]", text)
    line = text.count("\n", 0, (within or first).start()) + 1
    if within:
        raise LatticeError(f"{path}, line {line}: a number has a stray byte in it. Type it anew.")
    notes.append(f"{path.name}: left out {counted(count, 'stray byte')}, first on line {line}.")
    return clean


def _decode(data: bytes, path: Path, notes: list[str]) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if 0 in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        if (declared := _DECLARED.match(data)) and not declared[1].lower().startswith(b"utf"):
            return data.decode(declared[1].decode())
        line = data.count(b"\n", 0, error.start) + 1
    text = data.decode(errors="surrogateescape")
    sound = _UNDECODED.sub("", text)
    accented = len(sound) - len(sound.encode("ascii", "ignore"))
    if 0 < accented < len(text) - len(sound):
        raise LatticeError(
            f"{path}, line {line}: this is not UTF-8, though other parts of the file may be. "
            "Check its accented names, and save it as UTF-8."
        )
    what = f"{path.name}, line {line}," if accented else path.name
    notes.append(f"{what} is not UTF-8 and was read as Windows-1252. Check accented names.")
    return _UNDECODED.sub(_as_windows, text)


def _as_windows(undecoded: re.Match[str]) -> str:
    """A byte that is no letter there either becomes a stray one."""
    return bytes([ord(undecoded[0]) - 0xDC00]).decode("cp1252", "ignore") or "\0"


def clean_name(name: object) -> str:
    """A species' name, less the differences that nobody can see."""
    text = re.sub(r"[\u200b\ufeff]", "", unicodedata.normalize("NFC", str(name)))
    return re.sub(r"[\t\n\r\xa0\u202f]", " ", text).strip()


def spelling(name: str) -> str:
    """What a name shares with the forms that R and file names give it, such as Canis.lupus."""
    return re.sub(r"[\s_.]+", " ", name.casefold()).strip()


def as_spelt_in(names: Iterable[str], name: str) -> str:
    """A name as it is among others, if just one of them is another spelling of it."""
    alike = [own for own in names if spelling(own) == spelling(name)]
    return alike[0] if len(alike) == 1 else name


def likeness(name: str) -> str:
    """What names share that differ only in letter case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold()) or name
