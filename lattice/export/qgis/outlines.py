"""The barriers, their gaps, the seasons' ranges and the landscape's edge, as tables and layers."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import xarray as xr

from lattice.analysis.flows import is_recorded
from lattice.analysis.labelled import in_best_form, unit_in_words
from lattice.analysis.outlines import (
    DrawnBarrier,
    SeasonRange,
    barriers_of,
    outline,
    range_outline,
    ranges_of,
)
from lattice.analysis.sites import Sites
from lattice.export.qgis import layers
from lattice.export.qgis.geopackage import Rows, source_of, time_columns, write_geopackage
from lattice.export.qgis.project import Group
from lattice.export.qgis.timeline import Timeline
from lattice.movement.interface import BARRIER_DEATHS, CROSSINGS
from lattice.results.places import system_of
from lattice.results.variables import TRAFFIC

OUTLINES = "qgis/outlines.gpkg"


def outline_layers(
    run: xr.Dataset, out: Path, timeline: Timeline, shown: str
) -> list[Group | Element]:
    """Write those that a run on a grid has. Only the ranges of the `shown` species are ticked."""
    stack: list[Group | Element] = []
    tables = []
    barriers = barriers_of(run)
    if any(len(barrier.gaps) for barrier in barriers):
        tables.append(_gaps(barriers))
        stack.append(layers.gap_layer(source_of(OUTLINES, "gaps")))
    if barriers:
        tables.append(_barriers(run, barriers))
        stack.append(layers.barrier_layer(source_of(OUTLINES, "barriers")))
    if ranges := ranges_of(run):
        ticked = [number for number, season in enumerate(ranges) if season.species == shown]
        stack.append(Group("Ranges", _range_layers(run, ranges), ticked, one_at_a_time=False))
    if is_recorded(run, TRAFFIC):
        edge = np.array([outline(run, Sites(run).inside)])
        tables.append(Rows("landscape", "MultiPolygon", edge, {}))
        stack.append(layers.edge_layer(source_of(OUTLINES, "landscape")))
    if stack:
        of_ranges = (_range(run, season, timeline) for season in ranges)
        write_geopackage(out / OUTLINES, system_of(run), chain(tables, of_ranges))
    return stack


def _barriers(run: xr.Dataset, barriers: Sequence[DrawnBarrier]) -> Rows:
    """The amounts are sums of the run's series, and have their names."""
    import shapely

    crossings, deaths = (in_best_form(run, name) for name in (CROSSINGS, BARRIER_DEATHS))
    amounts = {
        crossings: run[crossings].sum(["time", "direction"]).to_numpy(),
        deaths: run[deaths].sum("time").to_numpy(),
    }
    by_species = {"resistance": np.array([barrier.resistance for barrier in barriers]), **amounts}
    columns = {
        "name": np.array([barrier.name for barrier in barriers], object),
        "unit": np.full(len(barriers), unit_in_words(run, crossings), object),
        **{name: values.sum(axis=1) for name, values in amounts.items()},
    }
    for species, variable in enumerate(run["map_variable"].to_numpy()):
        columns |= {f"{name}_{variable}": values[:, species] for name, values in by_species.items()}
    lines = np.array([shapely.MultiLineString(barrier.lines) for barrier in barriers])
    return Rows("barriers", "MultiLineString", lines, columns)


def _gaps(barriers: Sequence[DrawnBarrier]) -> Rows:
    import shapely

    names = np.array([barrier.name for barrier in barriers for _ in barrier.gaps], object)
    points = shapely.points(np.concatenate([barrier.gaps for barrier in barriers]))
    return Rows("gaps", "Point", points, {"barrier": names})


def _range(run: xr.Dataset, season: SeasonRange, timeline: Timeline) -> Rows:
    """A row for each record if the range changes, and else one."""
    if _changes(run, season):
        shapes = [range_outline(run, season, record) for record in range(run.sizes["time"])]
        when = time_columns(run, timeline)
    else:
        shapes, when = [range_outline(run, season)], {}
    texts = {"name": season.label, "species": season.species, "months": season.months}
    columns = {name: np.full(len(shapes), text, object) for name, text in texts.items()}
    return Rows(season.variable, "MultiPolygon", np.array(shapes), columns | when)


def _range_layers(run: xr.Dataset, ranges: Sequence[SeasonRange]) -> list[Element]:
    return [
        layers.range_layer(
            season.label, source_of(OUTLINES, season.variable), number, _changes(run, season)
        )
        for number, season in enumerate(ranges)
    ]


def _changes(run: xr.Dataset, season: SeasonRange) -> bool:
    return "time" in run[season.variable].dims
