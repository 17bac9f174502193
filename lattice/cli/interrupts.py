"""A second Ctrl-C ends the command, even within a kernel, where Python runs no handler."""

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from lattice.cli.console import console

_GRACE_SECONDS = 1.0  # for the command to end in good order
_STOPS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def ending_at_second_signal() -> Iterator[None]:
    """End the process at a second signal to stop that comes within the block.

    The folder is then left as by a crash, from which it can be resumed.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    over = threading.Event()
    watcher = threading.Thread(target=_watch, args=(reader, over), daemon=True)
    earlier_fd = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    watcher.start()
    try:
        yield
    finally:
        over.set()
        signal.set_wakeup_fd(earlier_fd)
        with reader, writer:
            writer.shutdown(socket.SHUT_WR)  # a forked child may hold it too
            watcher.join()


def _stops(signals: socket.socket) -> Iterator[int]:
    """Each signal to stop. Python writes every signal's number to the socket as it arrives."""
    while received := signals.recv(1):
        if received[0] in _STOPS:
            yield received[0]


def _watch(signals: socket.socket, over: threading.Event) -> None:
    """Wait for a second signal to stop, and exit unless the command is `over` soon after."""
    stops = _stops(signals)
    next(stops, None)
    second = next(stops, None)
    if second and not over.wait(_GRACE_SECONDS):
        errors = console(stderr=True)
        errors.show_cursor()
        errors.print("\nStopped. To go on from what was last saved, add --resume.")
        os._exit(128 + second)
