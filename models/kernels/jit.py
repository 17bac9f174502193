"""Numba's options, stated once."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import takewhile
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from models.kernels.cache import CheckedCache
from models.kernels.pipeline import Pipeline

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: sums keep their order, so results keep their bits. No runtime (`_nrt`): kernels
# allocate nothing, and counting references to arrays would cost an atomic write at every call.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "pipeline_class": Pipeline,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    return cast(Function, _cached(function, ""))


@cache
def variant(compiled: Function, label: str) -> Function:
    """A kernel with a cache of its own, for each set of argument types that it is called with.

    Two processes that add different types to one cache at once can mix up each other's code.
    """
    return cast(Function, _cached(cast(Any, compiled).py_func, label))


def _cached(function: Any, label: str) -> Any:
    # Numba notices edits to a kernel's own file only, not to the files of what it calls. The
    # cache is named after the function, so a digest in that name retires stale code.
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__doc__ = function.__doc__
    copy.__qualname__ = f"{function.__name__}_{label}_{_digest(Path(inspect.getfile(copy)).parent)}"
    compiled = numba.njit(**_OPTIONS)(copy)
    with suppress(RuntimeError):  # no writable folder for the cache
        compiled._cache = CheckedCache(copy)
    return compiled


def inlined(function: Function) -> Function:
    """Compile a part of a kernel into each of its callers."""
    compile_ = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(Function, compile_(function))


def called(function: Function) -> Function:
    """Compile a part of a kernel that is too large to copy into each place that uses it."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def implements(stub: Callable[..., Any], record: type) -> Callable[[Function], Function]:
    """Make a function the body of `stub` wherever a kernel calls that with a `record` first."""

    def register(function: Function) -> Function:
        _bodies(stub)[record] = function
        return function

    return register


def optional(stub: Function) -> Function:
    """Let a stub's own body serve the records for which nothing `implements` it."""
    _bodies(stub)[None] = stub
    return stub


@cache
def _bodies(stub: Callable[..., Any]) -> dict[type | None, Any]:
    bodies: dict[type | None, Any] = {}

    def choose(first: Any, *others: Any) -> Any:
        return bodies.get(first.instance_class, bodies.get(None))

    overload(stub, jit_options=_OPTIONS | {"forceinline": True}, strict=False)(choose)
    return bodies


@cache
def _digest(folder: Path) -> str:
    """Digest what a kernel in `folder` may use: the models, and its own and outer subpackages."""
    outer = takewhile(lambda own: (own.parent / "__init__.py").exists(), folder.parents)
    near = (path for own in (folder, *outer) for path in own.glob("*.py"))
    sources = sorted({*near, *Path(__file__).parents[1].rglob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]
