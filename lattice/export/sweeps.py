"""A sweep as CSV, with maps of its differences."""

from pathlib import Path

import xarray as xr

from lattice.errors import LatticeError
from lattice.export.maps import write_maps
from lattice.export.tables import write_tidy
from lattice.sweeps.comparison import compare, run_folders
from lattice.sweeps.summary import OF_RUN, OF_SPECIES


def export_sweep(summary: xr.Dataset, out: Path, notes: list[str]) -> list[tuple[str, str]]:
    """Write the tables, and say what was written."""
    tables = {
        "runs": summary[[*OF_RUN, "connectance", "seed", "folder", "error"]],
        "species": summary[[*OF_SPECIES, "extinction_step", "trophic_level"]],
        "totals": summary[["total"]],
    }
    facts = []
    if summary["error"].size > summary.sizes["replicate"]:
        compared = compare(summary)
        for name, measures in {"differences": OF_RUN, "species_differences": OF_SPECIES}.items():
            stacked = compared[list(measures)].to_dataarray("measure")
            tables[name] = stacked.to_dataset("statistic")
        if run_folders(summary) is not None:
            try:
                write_maps(compare(summary, maps=True), out / "differences.nc")
                facts.append(("Maps", str(out / "differences.nc")))
            except LatticeError as error:
                notes += error.faults
    for name, table in tables.items():
        write_tidy(out / f"{name}.csv", table)
    return [("Tables", f"{', '.join(f'{name}.csv' for name in tables)} in {out}"), *facts]
