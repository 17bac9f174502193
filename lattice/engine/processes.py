"""The user's own functions, which are called in each step."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from inspect import isclass, iscoroutinefunction, isgeneratorfunction, signature
from typing import Any, NamedTuple, TypeAlias

from lattice.errors import LatticeError

#: It is given the `Simulation`.
ProcessFunction: TypeAlias = Callable[[Any], object]


class Process(NamedTuple):
    """Its name goes into the run's files, and names its random numbers."""

    name: str
    function: ProcessFunction


def named(functions: Iterable[ProcessFunction] | None) -> list[Process]:
    """The processes under their functions' names. A name that comes again gets a number."""
    if isinstance(functions, str) or not isinstance(functions, Iterable | None):
        raise LatticeError("processes: give a list of functions, as in processes=[cull].")
    if isinstance(functions, set | frozenset):
        raise LatticeError("processes: give a list. A set does not say which comes first.")
    processes = []
    seen = Counter[str]()
    for number, function in enumerate(functions or (), start=1):
        if not _takes_a_run(function):
            raise LatticeError(
                f"processes: number {number}, {function!r}, is no plain function of one argument. "
                "Give one such as `def cull(sim)`, with no `yield` or `async`, or an object that "
                "can be called so."
            )
        name = _name_of(function)
        seen[name] += 1
        processes.append(Process(name if seen[name] == 1 else f"{name} {seen[name]}", function))
    return processes


def _takes_a_run(function: Any) -> bool:
    if isclass(function) or isgeneratorfunction(function) or iscoroutinefunction(function):
        return False
    try:
        signature(function, follow_wrapped=False).bind(None)
    except TypeError:  # it cannot be called, or not so
        return False
    except ValueError:  # a built-in function does not say
        pass
    return True


def _name_of(function: object) -> str:
    """A function's name without its module, which is another on a worker or in a notebook."""
    if hasattr(function, "__name__"):
        return str(function.__name__)
    return _name_of(function.func) if isinstance(function, partial) else type(function).__name__


def process_attribute(names: Sequence[str]) -> dict[str, str]:
    """What a result says of its processes, if it had any."""
    return {"processes": json.dumps(names, ensure_ascii=False)} if names else {}


def process_changes(stored: Mapping[str, Any], now: Sequence[str]) -> list[str]:
    """A message if a result's attributes have other processes than are given now."""
    if (before := json.loads(stored.get("processes", "[]"))) == list(now):
        return []
    had, has = (", ".join(names) or "none" for names in (before, now))
    return [f"its processes were {had} and are now {has} (give them in Python, by `processes`)"]
