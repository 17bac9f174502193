"""What became of each species."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from lattice.analysis.sites import is_alive, ratio
from lattice.analysis.stocks import books_of, is_per_area
from lattice.texts import change, number

_RECORDS_AT_ONCE = 1000


class Fate(NamedTuple):
    """One species over a whole run. The stocks and the catch are in the unit of its `Books`."""

    name: str
    start: float
    end: float
    occupancy: float
    births: float
    catch: float
    is_detritus: bool
    seen: bool  #: whether it was ever there

    @property
    def alive(self) -> bool:
        """Whether it counts as present anywhere at the end."""
        return self.occupancy > 0


def fates(run: xr.Dataset) -> list[Fate]:
    """The fate of every species, in the run's order."""

    def summed(name: str) -> np.ndarray:
        starts = range(0, run.sizes["time"], _RECORDS_AT_ONCE)
        batches = (run[name][start : start + _RECORDS_AT_ONCE].to_numpy() for start in starts)
        return np.sum([batch.sum(axis=0) for batch in batches], axis=0)

    books = books_of(run)
    seen = summed("total") + summed("deaths") > 0
    columns = (
        run["species"],
        run[books.stock][0] * books.factor,
        run[books.stock][-1] * books.factor,
        run["occupancy"][-1],
        summed("births"),
        summed(books.catch) * books.factor if books.catch else np.zeros(len(seen)),
        ~is_alive(run),
        seen,
    )
    rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    return [Fate(*row) for row in rows]


def fate_table(run: xr.Dataset, species: list[Fate]) -> tuple[list[str], list[list[str]], str]:
    """A header, a row for each species, and a line that says what the amounts are."""
    columns = {
        "species": [fate.name for fate in species],
        "at the start": [number(fate.start) for fate in species],
        "at the end": [number(fate.end) for fate in species],
        "change": [change(float(ratio(fate.end - fate.start, fate.start))) for fate in species],
        "sites": [_percent(fate.occupancy) for fate in species],
        "births": [number(fate.births) for fate in species],
        "catch": [number(fate.catch) for fate in species],
    }
    del columns["births" if is_per_area(run) else "change"]
    books = books_of(run)
    legend = f"{books.title}, in {books.unit}."
    if any(fate.catch for fate in species):
        legend += " The catch is that of the whole run."
    else:
        del columns["catch"]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)], legend


def _percent(share: float) -> str:
    """A share as text: neither 0% for a species that hangs on, nor 100% for one with gaps."""
    if 0 < share < 0.01:
        return "<1%"
    if 0.99 < share < 1:
        return ">99%"
    return f"{share:.0%}"
