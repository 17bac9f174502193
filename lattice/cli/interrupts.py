"""A second Ctrl-C ends the command, even within a kernel, where Python runs no handler."""

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from lattice.cli.console import console

_GRACE_SECONDS = 1.0  # for the command to end in good order


@contextmanager
def ending_at_second_signal() -> Iterator[None]:
    """The folder is then left as by a crash, from which it can be resumed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    ours, pythons = socket.socketpair()
    pythons.setblocking(False)
    over = threading.Event()
    watcher = threading.Thread(target=_watch, args=(ours, over), daemon=True)
    before = signal.set_wakeup_fd(pythons.fileno(), warn_on_full_buffer=False)
    watcher.start()
    try:
        yield
    finally:
        over.set()
        signal.set_wakeup_fd(before)
        with ours, pythons:
            pythons.shutdown(socket.SHUT_WR)  # a forked child may hold it too
            watcher.join()


def _watch(signals: socket.socket, over: threading.Event) -> None:
    """Python writes each signal's number to the socket as it arrives."""
    stops = (
        n for (n,) in iter(lambda: signals.recv(1), b"") if n in (signal.SIGINT, signal.SIGTERM)
    )
    next(stops, None)
    if (second := next(stops, None)) and not over.wait(_GRACE_SECONDS):
        errors = console(stderr=True)
        errors.show_cursor()
        errors.print("\nStopped. To go on from what was last saved, add --resume.")
        os._exit(128 + second)
