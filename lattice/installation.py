"""Where the parts that ship with the package lie."""

from importlib.util import find_spec
from pathlib import Path

from lattice.errors import LatticeError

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


def examples_folder() -> Path:
    """The shipped scenarios: inside the package in a wheel, beside it in a checkout."""
    packed = _PACKAGE / "configs"
    return packed if packed.is_dir() else _PACKAGE.parent / "configs"
