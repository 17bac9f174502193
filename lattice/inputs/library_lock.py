"""The NetCDF library takes one thread at a time, as may the HDF5 under it."""

import threading
from contextlib import ContextDecorator


class _Lock(ContextDecorator):
    """Unlike a plain `RLock`, it can be pickled with a dataset that reads under it."""

    def __init__(self) -> None:
        lock = threading.RLock()
        self.acquire, self.release = lock.acquire, lock.release

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()

    def __reduce__(self) -> str:
        return "ONE_AT_A_TIME"


#: Every call of ours holds this. xarray's own lock covers values, but not names and attributes.
ONE_AT_A_TIME = _Lock()
