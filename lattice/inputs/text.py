"""Files as text, in whatever encoding they were saved."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from lattice.errors import LatticeError, counted, nearest, some
from lattice.folders import entries
from lattice.limits import MAX_TEXT_BYTES, in_bytes

_UNICODE = ["utf_8", "utf_16", "utf_32"]  # the last two with a byte-order mark
_WINDOWS = "cp1252"
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)""")
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_CHARACTERS_PER_STRAY = 200  # a file with more control characters than that is no text
_UNDECODED = re.compile("[\udc80-\udcff]")


def require_file(path: Path) -> None:
    """Refuse a path that is no readable file, naming a likely one beside it."""
    try:
        if path.is_file():
            path.open("rb").close()
            return
        if path.exists():
            raise LatticeError(f"{path} is not a file.")
        neighbours = [entry.name for entry in entries(path.parent)]
    except OSError as error:
        raise LatticeError(f"{path} cannot be read: {error.strerror}.") from None
    if close := nearest(path.name, neighbours):
        raise LatticeError(f"{path} does not exist. Did you mean {close!r}?")
    alike = sorted(name for name in neighbours if path.suffix and name.endswith(path.suffix))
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
    """The text in a file's bytes, with every line ending as a newline."""
    if data.startswith(_ARCHIVES):
        raise LatticeError(f"{path} is compressed. Unpack it, or save it as CSV or .xlsx.")
    text = _decode(data, path, notes).rstrip("\x1a")  # DOS marked the end of a file so
    return _without_strays(re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "")), path, notes)


def _no_text(path: Path) -> LatticeError:
    return LatticeError(f"{path} is not plain text in a known encoding. Save it as UTF-8.")


def _without_strays(text: str, path: Path, notes: list[str]) -> str:
    """Drop a few control characters that stand alone. In a number, one may have been a digit."""
    if not (first_stray := _CONTROL.search(text)):
        return text
    clean, count = _CONTROL.subn("", text)
    if count > 1 + len(text) // _CHARACTERS_PER_STRAY or re.search(_CONTROL.pattern * 2, text):
        raise _no_text(path)
    in_number = re.search(rf"[\d.]{_CONTROL.pattern}[\d.]", text)
    line = text.count("\n", 0, (in_number or first_stray).start()) + 1
    if in_number:
        raise LatticeError(f"{path}, line {line}: a number has a stray byte in it. Type it anew.")
    notes.append(f"{path.name}: left out {counted(count, 'stray byte')}, first on line {line}.")
    return clean


def _decode(data: bytes, path: Path, notes: list[str]) -> str:
    """The text in the encoding that fits all the bytes. UTF-8 wins wherever it does."""
    from charset_normalizer import from_bytes

    encodings = _possible_encodings(data)
    # Tables of symbols and numbers are no prose, and are misjudged by how much they look like it.
    # So the sample that is judged is one byte, and no verdict on it rules an encoding out.
    match = from_bytes(
        data,
        cp_isolation=encodings,
        steps=1,
        chunk_size=1,
        threshold=math.inf,
        preemptive_behaviour=False,
    ).best()
    if match is None:
        raise _no_text(path)
    if match.encoding in (_WINDOWS, "latin_1"):
        _require_no_utf8(data, path)
    if match.encoding == _WINDOWS and not _DECLARED.match(data):
        notes.append(
            f"{path.name} is not UTF-8 and was read as Windows-1252. Check accented names."
        )
    return str(match)


def _possible_encodings(data: bytes) -> list[str]:
    """The encodings that a file may be in.

    Almost any even number of bytes is valid UTF-16, in both byte orders. Without a byte-order mark
    it is therefore possible only if the first character has a zero byte, as all of ASCII has.
    """
    if data.startswith(b"\0"):
        return ["utf_16_be", "utf_32"]  # whose big-endian mark begins with zeros too
    if data.startswith(b"\0", 1):
        return ["utf_16_le"]
    declared = _DECLARED.match(data)
    return [*_UNICODE, declared[1].decode() if declared else _WINDOWS]


def _require_no_utf8(data: bytes, path: Path) -> None:
    """Refuse a file that is UTF-8 only in part, since either reading garbles some names."""
    if data.decode(errors="ignore").isascii():
        return
    sound_start = _UNDECODED.split(data.decode(errors="surrogateescape"), maxsplit=1)[0]
    line = sound_start.count("\n") + 1
    raise LatticeError(
        f"{path}, line {line}: this is not UTF-8, though other parts of the file may be. "
        "Check its accented names, and save it as UTF-8."
    )


def clean_name(name: object) -> str:
    """A species' name, less the differences that nobody can see."""
    text = re.sub(r"[\u200b\ufeff]", "", unicodedata.normalize("NFC", str(name)))
    return re.sub(r"[\t\n\r\xa0\u202f]", " ", text).strip()


def spelling(name: str) -> str:
    """What a name shares with the forms that R and file names give it, such as Canis.lupus."""
    return re.sub(r"[\s_.]+", " ", name.casefold()).strip()


def as_spelt_in(names: Iterable[str], name: str) -> str:
    """A name as it is among others, if just one of them is another spelling of it."""
    alike = [other for other in names if spelling(other) == spelling(name)]
    return alike[0] if len(alike) == 1 else name


@lru_cache(10_000)  # a search for a header asks for the same cells many times
def likeness(name: str) -> str:
    """What names share that differ only in case, spacing and punctuation. Signs count.

    So `sd (%)` is not `sd`, `0-` is not `0+`, and `age 1-2` is neither `age 12` nor `age 1.2`.
    """
    text = re.sub(r"^(\d+)\.0$", r"\1", unicodedata.normalize("NFKC", name)).casefold()
    text = re.sub(
        r"^-(?=\d)|(?<=\w)[-−–](?!\w)|(?<=\d)[-−–/_\s]+(?=\d)", "−", text.replace("−", "-")
    )
    return re.sub(r"(?<=\d)([.,])(?=\d)|[^\w<>≤≥=+−%♂♀]|_", r"\1", text) or name
