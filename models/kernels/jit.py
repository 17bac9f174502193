"""Numba's options, stated once."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from models.kernels.cache import keep_on_disk
from models.kernels.pipeline import Pipeline
from models.kernels.reach import source_digest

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
#: For each type of record, the modules in which a function `implements` something for it.
_IMPLEMENTED_IN: defaultdict[type, set[str]] = defaultdict(set)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    return cast(Function, _cached(function, "", ()))


@cache
def variant(compiled: Function, label: str, *records: type) -> Function:
    """A kernel with a cache of its own, for each set of argument types that it is called with.

    Two processes that add different types to one cache at once can lose each other's code.
    Name the `records` whose functions are implemented in modules that the kernel's does not import.
    """
    return cast(Function, _cached(cast(Any, compiled).py_func, label, records))


def _cached(function: Any, label: str, records: Iterable[type]) -> Any:
    # The cache is named after the function, so a digest in that name retires stale code.
    modules = {function.__module__}.union(*(_IMPLEMENTED_IN[record] for record in records))
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__doc__ = function.__doc__
    copy.__qualname__ = f"{function.__name__}_{label}_{source_digest(modules)}"
    compiled = numba.njit(**_OPTIONS)(copy)
    keep_on_disk(compiled)
    return compiled


def inlined(function: Function) -> Function:
    """Compile a part of a kernel into each of its callers."""
    compile_ = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(Function, compile_(function))


def called(function: Function) -> Function:
    """Compile a part of a kernel that is too large to copy into each place that uses it."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def within_kernels(compiled: Function) -> Function:
    """A kernel as one that other kernels call."""
    return cast(Function, called(cast(Any, compiled).py_func))


def implements(stub: Callable[..., Any], record: type) -> Callable[[Function], Function]:
    """Make a function the body of `stub` wherever a kernel calls that with a `record` first."""

    def register(function: Function) -> Function:
        _bodies(stub)[record] = function
        _IMPLEMENTED_IN[record].add(function.__module__)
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
        return bodies.get(getattr(first, "instance_class", None), bodies.get(None))

    overload(stub, jit_options=_OPTIONS | {"forceinline": True}, strict=False)(choose)
    return bodies
