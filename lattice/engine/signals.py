"""Ctrl-C and SIGTERM, held back until the state is whole and saved."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_USUAL: dict[int, Any] = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
_other_stop: ContextVar[Callable[[], None]] = ContextVar("other_stop", default=lambda: None)


class _Holder:
    """A handler that keeps the first signal, and interrupts at the second."""

    def __init__(self) -> None:
        self._caught: int | None = None

    def __call__(self, number: int, frame: object) -> None:
        if self._caught is not None:
            raise KeyboardInterrupt
        self._caught = number

    def pass_on(self) -> None:
        if self._caught == signal.SIGINT:
            raise KeyboardInterrupt
        if self._caught is not None:
            raise SystemExit(128 + self._caught)


@contextmanager
def also_heeding(stop: Callable[[], None]) -> Iterator[None]:
    """Within the block, this thread's runs call `stop` between strides. It may raise."""
    token = _other_stop.set(stop)
    try:
        yield
    finally:
        _other_stop.reset(token)


@contextmanager
def held_signals() -> Iterator[Callable[[], None]]:
    """Give a function that raises the signal that came, if any. The block's end does so too.

    A block within another shares its signals. A handler that the user's program has set is left
    alone.
    """
    main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in _USUAL if main}
    holder = next((h for h in handlers.values() if isinstance(h, _Holder)), _Holder())
    ours = [number for number, handler in handlers.items() if handler is _USUAL[number]]
    for number in ours:
        signal.signal(number, holder)

    def stop_if_asked() -> None:
        holder.pass_on()
        _other_stop.get()()

    try:
        yield stop_if_asked
    finally:
        for number in ours:
            signal.signal(number, _USUAL[number])
    holder.pass_on()
