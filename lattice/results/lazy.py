"""Arrays that are read from a run's files only as they are indexed."""

from abc import abstractmethod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray.backends import BackendArray, NetCDF4DataStore
from xarray.core import indexing

from lattice.errors import LatticeError
from lattice.inputs.maps.raster import as_floats
from lattice.results.frames import ONE_AT_A_TIME
from lattice.results.segments import Segments
from lattice.results.variables import TRACKING


def writing_of(file: Any) -> list[object]:
    """What tells an open file of one run from that of another, or of the same run extended."""
    return [getattr(file, key, None) for key in (TRACKING, "history", "seed")]


def _replaced(folder: Path) -> LatticeError:
    return LatticeError(
        f"The run in {folder} has been replaced, extended or removed since this dataset was "
        "opened. Open it again. To keep a dataset through that, `load` it first."
    )


class _Lazy(BackendArray):
    dtype = np.dtype(float)

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape

    def wrapped(self) -> Any:
        """The array as xarray takes it."""
        return indexing.LazilyIndexedArray(self)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._select)

    def _select(self, key: tuple[Any, ...]) -> NDArray:
        picked = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        block = np.empty([part.size for part in picked])
        if block.size:
            self._fill(block, key, [part.reshape(-1) for part in picked])
        return block.reshape([part.size for part in picked if part.ndim])

    @abstractmethod
    def _fill(self, block: NDArray, key: tuple[Any, ...], picked: list[NDArray]) -> None:
        """`picked` has the indices that each part of `key` stands for."""


class FileArray(_Lazy):
    """One variable of a file, or several, which are then the second axis."""

    def __init__(
        self, store: NetCDF4DataStore, names: str | list[str], turned: bool = False
    ) -> None:
        self._store, self._names, self._turned = store, names, turned
        self._folder, self._writing = Path(store.ds.filepath()).parent, writing_of(store.ds)
        shape = store.ds[names if isinstance(names, str) else names[0]].shape
        shape = shape if isinstance(names, str) else (shape[0], len(names), *shape[1:])
        super().__init__(shape[::-1] if turned else shape)

    def _fill(self, block: NDArray, key: tuple[Any, ...], picked: list[NDArray]) -> None:
        with ONE_AT_A_TIME:
            file = self._own_file()
            if self._turned:
                block[...] = _read(file[self._names], key[::-1], block.shape[::-1]).T
            elif isinstance(self._names, str):
                block[...] = _read(file[self._names], key, block.shape)
            else:
                for column, number in enumerate(picked[1]):
                    variable, part = file[self._names[number]], block[:, column]
                    part[...] = _read(variable, (key[0], *key[2:]), part.shape)

    def _own_file(self) -> Any:
        """A file that was closed or pickled is opened anew by its name, and may be another."""
        try:
            file = self._store.ds
        except FileNotFoundError:
            raise _replaced(self._folder) from None
        if writing_of(file) != self._writing:
            self._store.close()
            raise _replaced(self._folder)
        return file


def _read(variable: Any, key: tuple[Any, ...], shape: tuple[int, ...]) -> NDArray:
    # Each variable would otherwise keep megabytes of maps for as long as it is open.
    variable.set_var_chunk_cache(0)
    variable.set_auto_mask(True)
    return as_floats(variable[key]).reshape(shape)


class SegmentArray(_Lazy):
    """One layer of each record in segments, or several, which are then the second axis."""

    def __init__(
        self, segments: Segments, records: list[tuple[Path, int]], layers: int | range
    ) -> None:
        self._segments, self._records, self._layers = segments, records, layers
        self._space = tuple(segments.layout.dimensions.values())
        species = () if isinstance(layers, int) else (len(layers),)
        super().__init__((len(records), *species, *self._space))

    def _fill(self, block: NDArray, key: tuple[Any, ...], picked: list[NDArray]) -> None:
        if isinstance(self._layers, int):
            block, layers = block[:, None], [self._layers]
        else:
            layers = [self._layers[number] for number in picked[1]]
        window = np.ix_(*picked[-len(self._space) :])
        try:
            for maps, record in zip(block, picked[0], strict=True):
                for cells, layer in zip(maps, layers, strict=True):
                    whole = self._segments.one_map(*self._records[int(record)], layer)
                    cells[...] = whole.reshape(self._space)[window]
        except FileNotFoundError:
            raise _replaced(self._segments.folder.parent) from None
