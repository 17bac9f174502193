"""A sweep as CSV, with maps of its differences."""

import math
from pathlib import Path

import xarray as xr

from lattice.analysis.labelled import by_dimensions, file_stem_for, labelled_series
from lattice.errors import LatticeError
from lattice.export.maps import write_maps
from lattice.export.tables import write_tidy
from lattice.results.variables import STOCK_TONNES
from lattice.sweeps.comparison import compare, compared_along, run_folders
from lattice.sweeps.sampling import SAMPLE, sampled_keys
from lattice.sweeps.sensitivity import sensitivity
from lattice.sweeps.summary import of_run, of_species

_MOST_REPEATED = 1e7  # values of sampled keys in one table, which take 200 MB


def export_sweep(summary: xr.Dataset, out: Path, notes: list[str]) -> list[tuple[str, str]]:
    """Write the tables, and say what was written."""
    spaced = {key: summary[key].variable for key in sampled_keys(summary) if " " in key}
    summary = summary.drop_vars(spaced).assign_coords(spaced)  # to come after what names a run
    tables = {
        "runs": summary[[*of_run(summary), "connectance", "seed", "folder", "error"]],
        "species": summary[[*of_species(summary), "extinction_step", "trophic_level"]],
        "totals": summary[[name for name in ("total", STOCK_TONNES) if name in summary]],
    }
    labelled = {file_stem_for(d): n for d, n in by_dimensions(labelled_series(summary)).items()}
    tables |= {stem: summary[names] for stem, names in labelled.items()}
    facts = []
    if compared_along(summary):
        compared = compare(summary)
        tables |= _by_measure("differences", compared, summary)
        for stem, names in labelled.items():
            tables[f"{stem}_differences"] = _by_statistic(compared[names])
        if SAMPLE not in summary.dims and run_folders(summary) is not None:
            try:
                write_maps(compare(summary, maps=True), out / "differences.nc")
                facts.append(("Maps", str(out / "differences.nc")))
            except LatticeError as error:
                notes += error.faults
    if SAMPLE in summary.dims:
        tables |= _by_measure("sensitivity", sensitivity(summary), summary)
    keys = sampled_keys(summary)
    for name, table in tables.items():
        rows = math.prod(table.sizes.values())
        if name != "runs" and SAMPLE in table.dims and rows * len(keys) > _MOST_REPEATED:
            notes.append(
                f"{name}.csv leaves out the sampled keys. Join runs.csv to it by `sample`."
            )
            table = table.drop_vars(keys)
        write_tidy(out / f"{name}.csv", table)
    return [("Tables", f"{', '.join(f'{name}.csv' for name in tables)} in {out}"), *facts]


def _by_measure(name: str, analysis: xr.Dataset, summary: xr.Dataset) -> dict[str, xr.Dataset]:
    """A table for the community and one for the species, each with a column for each statistic."""
    measures_by_table = {name: of_run(summary), f"species_{name}": of_species(summary)}
    return {table: _by_statistic(analysis[names]) for table, names in measures_by_table.items()}


def _by_statistic(measures: xr.Dataset) -> xr.Dataset:
    return measures.to_dataarray("measure").to_dataset("statistic")
