"""The sources that can change a kernel's machine code.

Numba compiles in every function and constant that a kernel uses, but notices edits to the kernel's
own file only. Whatever it uses, its module has imported, so these are the files to watch.
"""

import hashlib
import re
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import ModuleType

_PACKAGES = ("lattice", "models")
_IMPORT = re.compile(rb"^(?:from|import) ([\w.]+)", re.MULTILINE)


def source_digest(modules: Iterable[str]) -> str:
    """A digest of some imported modules, and of all that they import from this project."""
    sources = (_source(name) for name in sorted(reached_from(modules)))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:10]


def reached_from(modules: Iterable[str]) -> set[str]:
    """The modules themselves, and those of this project that they import, however indirectly."""
    reached: set[str] = set()
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name not in reached:
            reached.add(name)
            waiting += _imported_by(name)
    return reached


@cache
def _imported_by(module: str) -> list[str]:
    names = [name.decode() for name in _IMPORT.findall(_source(module))]
    members = vars(sys.modules[module]).values()  # for `from package import module`
    if not hasattr(sys.modules[module], "__path__"):  # a package gains members as they are imported
        names += [member.__name__ for member in members if isinstance(member, ModuleType)]
    return [name for name in names if name.partition(".")[0] in _PACKAGES]


@cache
def _source(module: str) -> bytes:
    return Path(str(sys.modules[module].__file__)).read_bytes()
