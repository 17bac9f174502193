"""The maps of movement by name, and what a run must record for each."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from lattice.figures.cases import Cases
from lattice.figures.corridors import corridors_figure, has_traffic
from lattice.results.variables import TRAFFIC


class MovementMap(NamedTuple):
    """One kind of figure."""

    draw: Callable[[Cases, Sequence[str]], Figure]
    is_in: Callable[[xr.Dataset], bool]
    record: str  #: in `output.record`


MOVEMENT_MAPS = {
    "corridors": MovementMap(corridors_figure, has_traffic, TRAFFIC),
}


def movement_maps_of(run: xr.Dataset) -> list[str]:
    """The names of those for which a run has the records."""
    return [name for name, kind in MOVEMENT_MAPS.items() if kind.is_in(run)]


def how_to_record(name: str) -> str:
    """What to tell those who ask for one that their result lacks."""
    return (
        f'The figure {name!r} needs [output] record = ["{MOVEMENT_MAPS[name].record}"]. '
        'A sweep must also have its runs in a folder, with keep = "runs".'
    )
