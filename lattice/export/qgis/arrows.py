"""Flows as arrows. They are lines on the map, so they turn with it into any coordinate system."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.flows import ArrowBlocks, Arrows, mean_rates, rate_unit, rates, vector_names
from lattice.export.qgis import layers
from lattice.export.qgis.geopackage import Rows, source_of, time_columns, write_geopackage
from lattice.export.qgis.rates import BySpecies, layer_name, noise_of
from lattice.export.qgis.scale import RateScale, Shade
from lattice.export.qgis.timeline import Timeline
from lattice.results.places import system_of

ARROWS = "qgis/flow_{}.gpkg"
FLOW, _MEAN_FLOW = "Flow", "Flow, mean"  # the titles of the groups
_MOST_CLASSES = 5
_SPAN = 100  # from the weakest arrow that is drawn to the widest


def arrows_on_grid(run: xr.Dataset, out: Path, timeline: Timeline) -> dict[str, BySpecies]:
    """Write the arrows of the species that move. Give the layers of the records and the means."""
    groups: dict[str, BySpecies] = {FLOW: {}, _MEAN_FLOW: {}}
    if not (names := vector_names(run)):
        return groups
    blocks, unit = ArrowBlocks(run), rate_unit(run, names[0])
    for species, noise in enumerate(noise_of(run)):
        one = run.isel(species=[species])
        vectors = zip(*(rates(one, name) for name in names), strict=True)
        records = [blocks.arrows(east, north) for (east,), (north,) in vectors]
        mean = blocks.arrows(*(mean_rates(one, name)[0] for name in names))
        file, tables = ARROWS.format(one["map_variable"].item()), []
        for table, what, arrows, when, found in (
            ("records", "flow", records, time_columns(run, timeline), groups[FLOW]),
            ("mean", "mean flow", [mean], {}, groups[_MEAN_FLOW]),
        ):
            if scale := RateScale(noise, (of_record.sizes for of_record in arrows)):
                classes = scale.rising(_MOST_CLASSES, _SPAN)
                tables.append(_rows(table, arrows, when, classes))
                name = layer_name(run, species, what, unit)
                source = source_of(file, table)
                found[species] = layers.arrow_layer(name, source, classes, bool(when), False)
        if tables:
            write_geopackage(out / file, system_of(run), tables)
    return groups


def _rows(
    table: str, records: Sequence[Arrows], when: dict[str, NDArray], classes: Sequence[Shade]
) -> Rows:
    """The arrows that are above the first class. Those of the last have their full length."""
    import shapely

    sizes = np.concatenate([arrows.sizes for arrows in records])
    lines = np.concatenate([arrows.lines(classes[-2].most) for arrows in records])
    counts = [len(arrows.sizes) for arrows in records]
    columns = {"flow": sizes} | {name: values.repeat(counts) for name, values in when.items()}
    kept = sizes > classes[0].most
    columns = {name: values[kept] for name, values in columns.items()}
    return Rows(table, "LineString", shapely.linestrings(lines[kept]), columns)
