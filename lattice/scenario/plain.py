"""Settings in the types that TOML has."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from lattice.errors import LatticeError
from lattice.limits import MAX_NESTING

TOO_DEEP = f"its tables and lists are nested past the limit of {MAX_NESTING} levels."
_LARGEST = 10**308  # that is still a float
TOO_LARGE = "a number is past the limit of 10³⁰⁸."


def as_plain(value: Any, depth: int = 0) -> Any:
    """A copy of nested settings in the types that TOML has. Arrays and graphs stay as they are."""
    if depth > MAX_NESTING:
        raise LatticeError(TOO_DEEP)
    if type(value) in (str, float):  # most of what there is
        return value
    if type(value) is int and abs(value) > _LARGEST:
        raise LatticeError(TOO_LARGE)
    if isinstance(value, BaseModel):
        value = {key: item for key, item in value if key in value.model_fields_set}
    if isinstance(value, Mapping):
        return {
            str(key): as_plain(item, depth + 1) for key, item in value.items() if item is not None
        }
    if isinstance(value, list | tuple):
        return [as_plain(item, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    is_numpy_scalar = isinstance(value, np.generic) or getattr(value, "ndim", 1) == 0
    return value.item() if is_numpy_scalar else value


def as_list(value: Any) -> Any:
    """One name stands for a list of one."""
    return [value] if isinstance(value, str) else value
