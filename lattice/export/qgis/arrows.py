"""Flows as arrows. They are lines on the map, so they turn with it into any coordinate system."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.flows import ArrowBlocks, Arrows, flow_names, mean_rates, rate_unit, rates
from lattice.analysis.sites import ratio
from lattice.export.qgis import layers
from lattice.export.qgis.geopackage import Rows, source_of, time_columns, write_geopackage
from lattice.export.qgis.patches import Patches
from lattice.export.qgis.rates import BySpecies, layer_name, noise_of
from lattice.export.qgis.scale import RateScale, Shade
from lattice.export.qgis.timeline import Timeline
from lattice.results.places import system_of
from lattice.results.variables import PAIR_ENDS
from models.state import Floats

ARROWS = "qgis/flow_{}.gpkg"
_MOST_CLASSES = 5
_SPAN = 100  # from the weakest arrow that is drawn to the widest
_MOST_PAIRS = 300  # in a record
# An arrow stops short of its patches by the lesser of these shares: of the map, and of its way.
_CLEARANCE, _MOST_CLEARANCE = 0.022, 0.25


class _Links(NamedTuple):
    """Arrows from patch to patch."""

    ends: Floats  #: (arrow, tail and head, x and y)
    names: NDArray  #: (arrow, tail and head)
    sizes: Floats


class _Pairs:
    """Thins the flows between patches to the largest."""

    def __init__(self, run: xr.Dataset, patches: Patches) -> None:
        self._names = np.column_stack([run[end].to_numpy() for end in PAIR_ENDS])
        self._patches = patches
        west, south, east, north = patches.bounds
        self._clearance = _CLEARANCE * max(east - west, north - south)

    def arrows(self, flows: Floats) -> _Links:
        """From a value for each pair. Patches without coordinates have none."""
        moved = np.flatnonzero(flows)
        largest = moved[np.argsort(flows[moved], kind="stable")[-_MOST_PAIRS:]]
        places = self._patches.places_of(self._names[largest])
        ways = places[:, ::-1] - places
        shares = ratio(self._clearance, np.linalg.norm(ways, axis=2, keepdims=True), 0.0)
        ends = places + ways * np.minimum(shares, _MOST_CLEARANCE)
        placed = np.isfinite(ends).all(axis=(1, 2))
        return _Links(ends[placed], self._names[largest[placed]], flows[largest[placed]])


def arrow_groups(
    run: xr.Dataset, out: Path, timeline: Timeline, patches: Patches | None = None
) -> dict[str, BySpecies]:
    """Write the arrows of the species that move, on a grid or between `patches`.

    Returns the groups of the records and of the means, by their titles.
    """
    if not (names := flow_names(run)):
        return {}
    thinned: Callable[..., Arrows | _Links]
    thinned = _Pairs(run, patches).arrows if patches else ArrowBlocks(run).arrows
    unit, when = rate_unit(run, names[0]), time_columns(run, timeline)
    of_records: BySpecies = {}
    of_means: BySpecies = {}
    for species, noise in enumerate(noise_of(run)):
        one = run.isel(species=[species])
        by_record = zip(*(rates(one, name) for name in names), strict=True)
        records = [thinned(*np.concatenate(parts)) for parts in by_record]
        mean = thinned(*(mean_rates(one, name)[0] for name in names))
        file, tables = ARROWS.format(one["map_variable"].item()), []
        for table, what, arrows, times, group in (
            ("records", "flow", records, when, of_records),
            ("mean", "mean flow", [mean], {}, of_means),
        ):
            if scale := RateScale(noise, (each.sizes for each in arrows)):
                classes = scale.rising(_MOST_CLASSES, _SPAN)
                tables.append(_rows(table, arrows, times, classes))
                group[species] = layers.arrow_layer(
                    layer_name(run, species, what, unit),
                    source_of(file, table),
                    classes,
                    timed=bool(times),
                    two_way=patches is not None,
                )
        if tables:
            write_geopackage(out / file, system_of(run), tables)
    return {"Flow": of_records, "Flow, mean": of_means}


def _rows(
    table: str,
    records: Sequence[Arrows | _Links],
    times: dict[str, NDArray],
    classes: Sequence[Shade],
) -> Rows:
    """The arrows that are above the first class. Those of the last have their full length."""
    import shapely

    lines, names = [], []
    for arrows in records:
        if isinstance(arrows, Arrows):
            lines.append(arrows.lines(classes[-2].most))
        else:
            lines.append(arrows.ends)
            names.append(arrows.names)
    columns = dict(zip(("from", "to"), np.concatenate(names).T, strict=True)) if names else {}
    columns["flow"] = np.concatenate([arrows.sizes for arrows in records])
    columns |= {name: values.repeat(list(map(len, lines))) for name, values in times.items()}
    kept = columns["flow"] > classes[0].most
    shapes = shapely.linestrings(np.concatenate(lines)[kept])
    return Rows(table, "LineString", shapes, {name: cells[kept] for name, cells in columns.items()})
