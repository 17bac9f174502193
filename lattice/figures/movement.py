"""The maps of movement by name, and what a run must record for each."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from lattice.figures.cases import Cases
from lattice.figures.corridors import corridors_figure, has_traffic
from lattice.figures.flows import flows_figure, has_flows
from lattice.figures.sources import has_net_growth, sources_figure
from lattice.results.variables import RECORD_FOR_FIGURE


class MovementMap(NamedTuple):
    """One kind of figure."""

    draw: Callable[[Cases, Sequence[str]], Figure]
    is_in: Callable[[xr.Dataset], bool]
    text: str  #: for a page


MOVEMENT_MAPS = {
    "corridors": MovementMap(
        corridors_figure,
        has_traffic,
        "Corridors: how much passes each place, whichever way it goes",
    ),
    "flows": MovementMap(
        flows_figure, has_flows, "Net flows, in which ways that oppose each other cancel"
    ),
    "sources_and_sinks": MovementMap(
        sources_figure,
        has_net_growth,
        "Sources and sinks, without the deaths on the way",
    ),
}


def movement_maps_of(run: xr.Dataset) -> list[str]:
    """The names of those for which a run has the records."""
    return [name for name, kind in MOVEMENT_MAPS.items() if kind.is_in(run)]


def how_to_record(name: str) -> str:
    """What to tell those who ask for one that their result lacks."""
    return (
        f'The figure {name!r} needs [output] record = ["{RECORD_FOR_FIGURE[name]}"]. '
        'A sweep must also have its runs in a folder, with keep = "runs".'
    )
