"""Arrays that are read from a run's files only as they are indexed."""

from abc import abstractmethod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray.backends import BackendArray, NetCDF4DataStore
from xarray.core import indexing

from lattice.inputs.library_lock import ONE_AT_A_TIME
from lattice.inputs.maps.raster import as_floats
from lattice.results.identity import Writing, replaced
from lattice.results.segments import Segments
from lattice.results.variables import FLOW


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
        # A file may have grown since, so nothing is counted from its end.
        key = tuple(
            slice(*part.indices(size)) if isinstance(part, slice) else indices
            for size, part, indices in zip(self.shape, key, picked, strict=True)
        )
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
        file, self._first = store.ds, names if isinstance(names, str) else names[0]
        self._folder, self._writing = Path(file.filepath()).parent, Writing.of(file)
        self._dimensions, shape = file[self._first].dimensions, file[self._first].shape
        self._last = (
            (len(file["time"]) - 1, file["time"][-1]) if "time" in self._dimensions else None
        )
        shape = shape if isinstance(names, str) else (shape[0], len(names), *shape[1:])
        super().__init__(shape[::-1] if turned else shape)

    def _fill(self, block: NDArray, key: tuple[Any, ...], picked: list[NDArray]) -> None:
        with ONE_AT_A_TIME:
            file = self._same_file()
            if self._turned:
                block[...] = _read(file[self._names], key[::-1], block.shape[::-1]).T
            elif isinstance(self._names, str):
                block[...] = _read(file[self._names], key, block.shape)
            else:
                for column, number in enumerate(picked[1]):
                    variable, part = file[self._names[number]], block[:, column]
                    part[...] = _read(variable, (key[0], *key[2:]), part.shape)

    def _same_file(self) -> Any:
        """A file that was closed or pickled is opened anew by its name, and may be another."""
        try:
            file = self._store.ds
        except FileNotFoundError:
            raise replaced(self._folder) from None
        if (now := Writing.of(file)) != self._writing and not (
            self._writing.goes_on_in(now) and self._begins_alike(file)
        ):
            self._store.close()
            raise replaced(self._folder)
        return file

    def _begins_alike(self, file: Any) -> bool:
        """Extending a run drops a last record between the regular ones, and may time a field."""
        if file[self._first].dimensions != self._dimensions:
            return False
        return self._last is None or self._last[1] in file["time"][self._last[0] :][:1]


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
            raise replaced(self._segments.folder.parent) from None


class SegmentFlows(_Lazy):
    """The series `flow` in segments, as (record, species, pair). It may not fit in memory."""

    def __init__(self, segments: Segments, records: list[tuple[Path, int]]) -> None:
        self._segments, self._records = segments, records
        layout = segments.layout
        super().__init__((len(records), len(layout.species), *layout.census[FLOW].shape))

    def _fill(self, block: NDArray, key: tuple[Any, ...], picked: list[NDArray]) -> None:
        window = np.ix_(*picked[1:])
        try:
            for flows, record in zip(block, picked[0], strict=True):
                flows[...] = self._segments.one_census(*self._records[int(record)])[FLOW][window]
        except FileNotFoundError:
            raise replaced(self._segments.folder.parent) from None
