"""A stencil applied to a whole map, by FFTs, at a cost that does not depend on its size."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from lattice.movement.by_distance.bands import Bands
from lattice.movement.by_distance.jumps.stencils import Window
from models.state import Floats

Shape = tuple[int, ...]


def bounds_of(cells: NDArray[np.bool_]) -> Window | None:
    """The least rectangle round the cells that are set."""
    rows, columns = (np.flatnonzero(cells.any(axis=axis)).tolist() for axis in (1, 0))
    return (slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)) if rows else None


def spectrum_of(stencil: Floats, shape: Shape) -> NDArray:
    """The stencil as `add_spread` takes it."""
    return fft.rfft2(stencil, shape)


def add_spread(
    target: Floats,
    source: Floats,
    corner: tuple[int, int],
    radius: tuple[int, int],
    joined: tuple[bool, bool],
    spectrum: Callable[[Shape], NDArray],
    bands: Bands,
) -> None:
    """Add to a map what a stencil spreads from `source`, whose first cell is the map's `corner`."""
    shape, wanted = [], []
    for axis, (first, reach) in enumerate(zip(corner, radius, strict=True)):
        low, high = first - reach, first + source.shape[axis] + reach
        start, stop = (low, high) if joined[axis] else (max(low, 0), min(high, target.shape[axis]))
        # What falls off the map may wrap round in the transform, as long as it misses the rest.
        shape.append(fft.next_fast_len(max(stop - low, high - start, 2 * reach + 1), real=True))
        wanted.append((start, slice(start - low, stop - low)))
    (top, rows), (left, columns) = wanted
    spread = _transformed(source, spectrum(tuple(shape)), shape, rows, columns, bands)
    for y, spread_rows in _laps(top, spread.shape[0], target.shape[0]):
        for x, spread_columns in _laps(left, spread.shape[1], target.shape[1]):
            part = spread[spread_rows, spread_columns]
            bands.over("adding", part.shape, partial(_add, target[y, x], part))


def _add(target: Floats, values: Floats, band: slice) -> None:
    target[band] += values[band]


def _transformed(
    source: Floats, spectrum: NDArray, shape: list[int], rows: slice, columns: slice, bands: Bands
) -> Floats:
    """Part of a convolution. A band of columns goes there and back while it is in the cache."""
    count = rows.stop - rows.start
    waves = np.empty((max(len(source), count), spectrum.shape[1]), complex)

    def along_rows(band: slice) -> None:
        waves[band] = fft.rfft(source[band], shape[1], axis=1)

    def along_columns(band: slice) -> None:
        wave_band = fft.fft(waves[: len(source), band], shape[0], axis=0)
        wave_band *= spectrum[:, band]
        waves[:count, band] = fft.ifft(wave_band, axis=0, overwrite_x=True)[rows]

    def back(band: slice) -> Floats:
        return fft.irfft(waves[band], shape[1], axis=1)[:, columns]

    bands.over("rows", source.shape, along_rows)
    # The bands cut the spectrum's columns, and a complex number counts as two cells.
    bands.over("columns", (spectrum.shape[1], spectrum.shape[0], 2), along_columns)
    return bands.filled("back", (count, columns.stop - columns.start), float, back)


def _laps(first: int, count: int, ring: int) -> Iterator[tuple[slice, slice]]:
    """A run of cells round a ring, in pieces: where each lies on the ring, and where in the run."""
    done = 0
    while done < count:
        start = (first + done) % ring
        length = min(count - done, ring - start)
        yield slice(start, start + length), slice(done, done + length)
        done += length


def collected(cells: NDArray, window: Window, stencil: Floats, joined: tuple[bool, bool]) -> Floats:
    """For each cell of a window, the sum over its stencil of the chances times a map's `cells`."""
    for axis, part in enumerate(window):
        reach, length = stencil.shape[axis] // 2, cells.shape[axis]
        places = np.arange(part.start - reach, part.stop + reach)
        on_map = joined[axis] | ((places >= 0) & (places < length))
        cells = cells.take(places, axis, mode="wrap") * np.expand_dims(on_map, 1 - axis)
    shape = tuple(fft.next_fast_len(length, real=True) for length in cells.shape)
    waves = fft.rfft2(cells.astype(float), shape) * spectrum_of(stencil, shape).conj()
    rows, columns = window
    return fft.irfft2(waves, shape)[: rows.stop - rows.start, : columns.stop - columns.start]
