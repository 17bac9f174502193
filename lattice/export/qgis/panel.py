"""The groups of the panel of layers, and what is ticked when the project opens."""

from itertools import chain
from typing import NamedTuple
from xml.etree.ElementTree import Element

import xarray as xr

from lattice.analysis.outlines import ranges_of
from lattice.export.qgis.project import SPECIES, Bounds, Group
from lattice.export.qgis.rates import MEANS, BySpecies
from lattice.results.variables import NET_MIGRATION, TRAFFIC


class Drawn(NamedTuple):
    """What has been written of a run, as its layers."""

    species: BySpecies
    rates: dict[str, BySpecies]  #: by the title of their group
    arrows: dict[str, BySpecies]
    beneath: list[Element]
    view: Bounds


def first_shown(run: xr.Dataset, drawn: Drawn) -> int:
    """The species on which the project opens: one with seasons, or else one that moves."""
    if ranges := ranges_of(run):
        return int(run.indexes["species"].get_loc(ranges[0].species))
    of_movers = [drawn.rates.get(MEANS[name], {}) for name in (TRAFFIC, NET_MIGRATION)]
    return min(chain(*of_movers, *drawn.arrows.values()), default=0)


def groups_of(drawn: Drawn, first: int) -> list[Group]:
    """The arrows, and under them the maps, of which a mean or else a species is shown."""
    groups = []
    if arrows := _choices(drawn.arrows, first):
        groups.append(Group("Arrows", arrows, [0]))
    maps = _choices({SPECIES: drawn.species} | drawn.rates, first)
    if len(maps) == 1:
        return [*groups, *maps]
    means = [title for title in MEANS.values() if first in drawn.rates.get(title, ())]
    shown = [group.name for group in maps].index(means[0] if means else SPECIES)
    return [*groups, Group("Maps", maps, [shown])]


def _choices(groups: dict[str, BySpecies], first: int) -> list[Group]:
    """The groups that have layers, with that of the `first` species ticked if they have one."""
    return [
        Group(title, list(found.values()), [list(found).index(first) if first in found else 0])
        for title, found in groups.items()
        if found
    ]
