"""Where the parts that ship with the package lie, and which release they are."""

import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from lattice import version
from lattice.errors import LatticeError
from lattice.folders import entries

_PACKAGE = Path(__file__).resolve().parent


def require_own_models() -> None:
    """Refuse to go on if `import models` would find something other than our package."""
    spec = find_spec("models")
    origin = spec.origin if spec else None
    if origin and Path(origin).resolve() != _PACKAGE.parent / "models" / "__init__.py":
        raise LatticeError(
            f"{origin} hides the package `models` that trophic-lattice needs. "
            "Rename it, or run from another folder."
        )


def release() -> str:
    """The version, with a digest that tells two states of one version's source apart."""
    return f"{version.__version__} (source {_source_digest()})"


@cache
def _source_digest() -> str:
    """It is the same on every system, whatever that does to the order of names and to line ends."""
    paths = entries(_PACKAGE, "**/*.py") + entries(_PACKAGE.parent / "models", "**/*.py")
    sources = sorted(path.read_bytes().replace(b"\r\n", b"\n") for path in paths)
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


def examples_folder() -> Path:
    """The shipped scenarios: inside the package in a wheel, beside it in a checkout."""
    packed = _PACKAGE / "configs"
    return packed if packed.is_dir() else _PACKAGE.parent / "configs"
