"""A run as GeoTIFF, CSV and a QGIS project."""

from collections.abc import Iterator
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import xarray as xr

from lattice.analysis.diversity import diversity, web_structure
from lattice.analysis.labelled import by_dimensions, file_stem_for, labelled_series
from lattice.analysis.recovered import interactions_in
from lattice.analysis.sites import Sites, recorded_nutrients
from lattice.errors import counted, require_known
from lattice.export.geotiff import write_geotiffs
from lattice.export.maps import write_maps
from lattice.export.pairs import count_flows, write_flows
from lattice.export.qgis.runs import export_project
from lattice.export.tables import write_csv, write_tidy
from lattice.results.dataset import record_at
from lattice.results.variables import CATCH, CATCH_MAP, FLOW, OF_MOVEMENT, PAIR, SERIES

_SPREADSHEET_ROWS = 2**20 - 1
_NUTRIENTS = "nutrients"


def export_run(
    run: xr.Dataset, out: Path, steps: list[int], species: list[str], notes: list[str]
) -> list[tuple[str, str]]:
    """Write some steps and species, by default all, and say what was written."""
    names = run["species"].to_numpy().tolist()
    require_known(species, names, "The run has no species")
    records = sorted({record_at(run, step) for step in steps}) or list(range(run.sizes["time"]))
    chosen = run.sel(species=list(dict.fromkeys(species))) if species else run
    pools = recorded_nutrients(run)
    _write_tables(run, out)
    facts = [] if "site" in run.dims else _export_geotiffs(run, chosen, pools, records, out)
    _write_derived(run, records, out)
    project = export_project(chosen.isel(time=records), out, notes)
    of_pairs = _write_pairs(chosen, records, bool(steps), out, notes) if PAIR in run.dims else []
    if not steps and len(records) * chosen.sizes["species"] * Sites(run).count > _SPREADSHEET_ROWS:
        notes.append("abundance.csv has the last record alone, to stay small. --step picks others.")
        records = records[-1:]
    _write_abundance(chosen, records, out / "abundance.csv")
    tables = ["abundance.csv", "totals.csv", *of_pairs]
    tables += _write_labelled(run.drop_dims(PAIR, errors="ignore"), out)
    if pools:
        _write_nutrients(run, pools, records, out / f"{_NUTRIENTS}.csv")
        tables.insert(0, f"{_NUTRIENTS}.csv")
    if links := list(dict.fromkeys(chain.from_iterable(interactions_in(run)))):
        write_csv(out / "interactions.csv", ["kind", "from", "to", "strength"], links, names)
        tables.append("interactions.csv")
    return [
        *facts,
        ("Tables", f"{', '.join(tables)}, species.csv and links.csv in {out}"),
        ("Derived", "diversity.nc and web_structure.nc"),
        *project,
    ]


def _mapped(run: xr.Dataset) -> dict[str, str]:
    """The maps by species that are exported, and what their files are called."""
    stems = {"abundance": "step"}
    if CATCH_MAP in run:
        stems[CATCH_MAP] = CATCH
    return stems


def _export_geotiffs(
    run: xr.Dataset, chosen: xr.Dataset, pools: list[str], records: list[int], out: Path
) -> list[tuple[str, str]]:
    """Write the `chosen` species and the run's pools of nutrients, and say what was written."""
    facts = []
    of_movement = [name for name in OF_MOVEMENT if name in run and "species" in run[name].dims]
    for name, stem in (_mapped(run) | {name: name for name in of_movement}).items():
        write_geotiffs(chosen, name, records, out / stem)
        files = f"{counted(len(records), 'file')}, a band a species"
        facts.append(("GeoTIFF", f"{out / stem}_*.tif: {files}"))
    if pools:
        levels = run[pools].to_dataarray("species").transpose("time", ...)
        stack = run.drop_dims("species").assign({_NUTRIENTS: levels})
        stack.attrs = run.attrs | {"abundance_unit": "level of the nutrient"}
        write_geotiffs(stack, _NUTRIENTS, records, out / _NUTRIENTS)
        facts.append(("GeoTIFF", f"{out / _NUTRIENTS}_*.tif: a band a pool"))
    return facts


def _write_derived(run: xr.Dataset, records: list[int], folder: Path) -> None:
    """Maps of the diversity in some records, and of the local webs in the last of them."""
    indices = diversity(run.isel(time=records))[["richness", "shannon"]]
    structure = web_structure(run, step=int(run["step"][records[-1]])).drop_vars("richness")
    write_maps(indices, folder / "diversity.nc")
    write_maps(structure, folder / "web_structure.nc")


def _write_tables(run: xr.Dataset, folder: Path) -> None:
    """The species, the links and the landscape's series."""
    for name, dimension in {"species": "species", "links": "link"}.items():
        columns = [key for key, values in run.data_vars.items() if values.dims == (dimension,)]
        write_tidy(folder / f"{name}.csv", run[columns])
    names = [name for name in SERIES if name in run and run[name].dims == ("time", "species")]
    series = run[names].assign_coords(time=_dates(run))
    write_tidy(folder / "totals.csv", series[["step", "time", "species", *names]])


def _write_labelled(run: xr.Dataset, folder: Path) -> list[str]:
    """A table for the series that have the same further dimensions. Returns the files' names."""
    groups = by_dimensions(labelled_series(run))
    tables = {f"{file_stem_for(dimensions)}.csv": names for dimensions, names in groups.items()}
    for file, names in tables.items():
        series = run[names].assign_coords(time=_dates(run))
        write_tidy(folder / file, series[["step", *run[names[0]].dims, *names]])
    return list(tables)


def _write_pairs(
    run: xr.Dataset, records: list[int], are_picked: bool, folder: Path, notes: list[str]
) -> list[str]:
    """The flows in some records, or in the last if they are many. Returns the file's name."""
    file = f"{FLOW}.csv"
    if not are_picked and count_flows(run, records, _SPREADSHEET_ROWS) > _SPREADSHEET_ROWS:
        notes.append(f"{file} has the last record alone, to stay small. --step picks others.")
        records = records[-1:]
    write_flows(run, records, _dates(run), folder / file)
    return [file]


def _write_abundance(run: xr.Dataset, records: list[int], path: Path) -> None:
    """A row for each record, species and site."""
    sites = Sites(run)
    places = _places(run, sites)
    dates = _dates(run)
    species = run["species"].to_numpy().tolist()
    variables = [run[name].variable for name in _mapped(run)]

    def rows() -> Iterator[tuple[Any, ...]]:
        for record in records:
            for s, name in enumerate(species):
                amounts = [sites.of(variable[record, s]).tolist() for variable in variables]
                labels = map(repeat, (int(run["step"][record]), dates[record], name))
                yield from zip(*labels, *places.values(), *amounts, strict=False)

    header = ["step", "time", "species", *places, "abundance"]
    if CATCH_MAP in run:
        header.append(CATCH)
    write_csv(path, header, rows(), species + places.get("site", []))


def _write_nutrients(run: xr.Dataset, pools: list[str], records: list[int], path: Path) -> None:
    """A row for each record and site."""
    sites = Sites(run)
    places = _places(run, sites)
    dates = _dates(run)

    def rows() -> Iterator[tuple[Any, ...]]:
        for record in records:
            levels = [sites.of(run[name].variable[record]).tolist() for name in pools]
            labels = map(repeat, (int(run["step"][record]), dates[record]))
            yield from zip(*labels, *places.values(), *levels, strict=False)

    write_csv(path, ["step", "time", *places, *pools], rows(), places.get("site", []))


def _places(run: xr.Dataset, sites: Sites) -> dict[str, list[Any]]:
    """The columns that say where each site is."""
    named = {"site": sites.of(run["site"]).tolist()} if "site" in run.dims else {}
    return named | {axis: sites.coordinate(axis).tolist() for axis in "xy" if axis in run.coords}


def _dates(run: xr.Dataset) -> list[str]:
    return [date.isoformat().removesuffix("T00:00:00") for date in run["time"].to_numpy()]
