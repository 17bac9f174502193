"""What a folder holds, without what a system has put beside it."""

from pathlib import Path, PurePosixPath


def is_companion(name: str) -> bool:
    """macOS keeps a file's attributes in `._NAME`: on memory sticks, on shares and in archives."""
    return PurePosixPath(name).name.startswith("._")


def entries(folder: Path, pattern: str = "*") -> list[Path]:
    """The files and folders that fit a pattern, in order. A missing folder has none."""
    return sorted(path for path in folder.glob(pattern) if not is_companion(path.name))
