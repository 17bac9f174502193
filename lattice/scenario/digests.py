"""SHA-256 of values and of files, by which a run knows what it was made from."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from lattice.inputs.webs.cheddar import CHEDDAR_FILES
from lattice.results.variables import MAPS, SITES


def digest_of(parts: Iterable[bytes | memoryview]) -> str:
    """SHA-256 of parts, end to end."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.hexdigest()


def file_digest(path: Path) -> str:
    """SHA-256 of a file, or nothing if there is none."""
    if not path.exists():
        return ""
    if path.is_dir():  # cheddar's folder, or a run's
        parts = (path / name for name in (*CHEDDAR_FILES, MAPS, SITES))
        return digest_of(file_digest(part).encode() for part in parts if part.is_file())
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
