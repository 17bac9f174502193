"""Traffic, sources and sinks, and net migration: each record, and the mean of them all."""

from collections.abc import Callable
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import xarray as xr

from lattice.analysis.flows import is_recorded, mean_rates, rate_unit, rates
from lattice.analysis.sites import Sites
from lattice.analysis.stocks import time_unit
from lattice.export.geotiff import write_bands
from lattice.export.qgis import layers
from lattice.export.qgis.geopackage import source_of, write_geopackage
from lattice.export.qgis.mesh import Mesh
from lattice.export.qgis.patches import Patches
from lattice.export.qgis.scale import RateScale, Shade
from lattice.export.qgis.timeline import Timeline
from lattice.results.places import system_of
from lattice.results.variables import NET_GROWTH, NET_MIGRATION, TRAFFIC
from models.state import Floats

_MESH, _MEANS, _TABLES = "qgis/{}_{}.nc", "qgis/mean_{}.tif", "qgis/{}.gpkg"
_ROUNDING = 1e-9  # of a species' abundance


class _Kind(NamedTuple):
    title: str
    shades: Callable[[RateScale], list[Shade]]


# ColorBrewer's palettes for colour-blind readers.
_KINDS = {
    TRAFFIC: _Kind("Traffic", RateScale.rising),
    NET_GROWTH: _Kind("Sources and sinks", partial(RateScale.diverging, palette="RdBu")),
    NET_MIGRATION: _Kind("Net migration", partial(RateScale.diverging, palette="PuOr")),
}
RATE_FILES = tuple(file.format(name, "*") for name in _KINDS for file in (_MESH, _MEANS, _TABLES))
#: The titles of the groups of means, from the most telling down.
MEANS = {name: f"{kind.title}, mean" for name, kind in _KINDS.items()}

#: The layers of a group, by the number of their species.
BySpecies = dict[int, Element]


def recorded_rates(run: xr.Dataset) -> list[str]:
    """The run's maps that are drawn here."""
    return [name for name in _KINDS if is_recorded(run, name)]


def noise_of(run: xr.Dataset) -> Floats:
    """For each species, the rate up to which a value is only an error of rounding."""
    return _ROUNDING * run["total"].to_numpy().max(axis=0) / Sites(run).count


def layer_name(run: xr.Dataset, species: int, what: str, unit: str) -> str:
    """For example 'deer: mean traffic (t per km a year)'. It heads the legend."""
    return f"{run['species'].to_numpy()[species]}: {what.replace('_', ' ')} ({unit})"


def rates_on_grid(
    run: xr.Dataset, name: str, mesh: Mesh, out: Path, timeline: Timeline
) -> dict[str, BySpecies]:
    """Write a map's means as a GeoTIFF and its records as meshes. Give their groups by title."""
    unit, means = rate_unit(run, name), mean_rates(run, name)
    raster = _MEANS.format(name)
    write_bands(run, Sites(run).maps(means, ("species",), name), out / raster, unit=unit)
    of_means = {
        species: layers.raster_layer(title, raster, species + 1, shades)
        for species, title, shades in _legends(run, name, means)
    }
    symbol = run[name].attrs["units"]
    if name != TRAFFIC and time_unit(run)[1] == "year":
        symbol += " common_year-1"
    of_records = {}
    for species, title, shades in _legends(run, name):
        source = _MESH.format(name, run["map_variable"].to_numpy()[species])
        records = (values for (values,) in rates(run.isel(species=[species]), name))
        mesh.write(out / source, title, name, symbol, records)
        of_records[species] = layers.mesh_layer(title, source, shades, timeline)
    return _groups(name, of_means, of_records)


def rates_on_patches(
    run: xr.Dataset, name: str, out: Path, timeline: Timeline, patches: Patches
) -> dict[str, BySpecies]:
    """Write a map's means and its records as tables. Give their groups by title."""
    means, file = mean_rates(run, name), _TABLES.format(name)
    records = patches.records("records", rates(run, name), timeline)
    write_geopackage(out / file, system_of(run), chain([patches.table("mean", means)], records))

    def dots(table: str, of: Floats | None) -> BySpecies:
        source, timed = source_of(file, table), of is None
        return {
            species: layers.balance_layer(
                title, source, patches.columns[species], shades, patches.count, timed
            )
            for species, title, shades in _legends(run, name, of)
        }

    return _groups(name, dots("mean", means), dots("records", None))


def _legends(
    run: xr.Dataset, name: str, means: Floats | None = None
) -> list[tuple[int, str, list[Shade]]]:
    """Each species that has anything to show in its `means`, or else in its records."""
    legends, unit = [], rate_unit(run, name)
    for species, noise in enumerate(noise_of(run)):
        if means is None:
            what, scale = name, RateScale(noise, rates(run.isel(species=[species]), name))
        else:
            what, scale = f"mean {name}", RateScale(noise, [means[species]])
        if scale:
            title = layer_name(run, species, what, unit)
            legends.append((species, title, _KINDS[name].shades(scale)))
    return legends


def _groups(name: str, of_means: BySpecies, of_records: BySpecies) -> dict[str, BySpecies]:
    return {MEANS[name]: of_means, _KINDS[name].title: of_records}
