"""`lattice export` and `lattice report`."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from lattice.analysis.labelled import by_dimensions, file_stem_for
from lattice.cli.console import print_facts, print_notes, require_room_for, warnings_as_notes
from lattice.errors import LatticeError
from lattice.export.qgis.runs import QGIS_FILES
from lattice.export.runs import export_run
from lattice.export.sweeps import export_sweep
from lattice.folders import entries
from lattice.results.dataset import open_run
from lattice.results.variables import OF_MOVEMENT, SERIES_DIMENSIONS
from lattice.sweeps.comparison import control_of
from lattice.sweeps.opening import is_sweep, open_sweep


def _patterns(stems: str, ends: str) -> list[str]:
    return [stem + end for stem in stems.split() for end in ends.split()]


_EXPORTED = [
    *_patterns("abundance totals species links runs *differences *sensitivity", ".csv .nc .tif"),
    *_patterns("nutrients nutrients_[0-9]* interactions", ".csv .tif"),
    *(f"{file_stem_for(dimensions)}.csv" for dimensions in by_dimensions(SERIES_DIMENSIONS)),
    *_patterns("diversity web_structure step_* catch_[0-9]*", ".csv .nc .tif"),
    *(f"{name}_[0-9]*.tif" for name in OF_MOVEMENT),
    *QGIS_FILES,
]
_REPORTED = [
    *_patterns(
        "overview catch diversity web measures totals differences changes sensitivity "
        "sensitivity_of_changes calibration regions region_changes corridors flows "
        "sources_and_sinks",
        ".png .pdf .svg",
    ),
    *("index.html", "animation.gif", "scenario.toml"),
]


def _require_free(out: Path | None, patterns: list[str], overwrite: bool) -> None:
    """A folder that the user chose may have files of theirs under the names that we write."""
    if out:
        taken = [path for pattern in patterns for path in entries(out, pattern)]
        any_file = out / "_"  # by which an `out` that is itself a file is refused
        require_room_for([*taken, any_file], overwrite)


def _note_unfinished(run: xr.Dataset) -> None:
    if run.attrs["status"] != "finished":
        print_notes(
            [f"The run is unfinished. Its last record is of step {int(run['step'][-1]):,}."]
        )


@warnings_as_notes()
def export_folder(
    folder: Path, out: Path | None, steps: list[int], species: list[str], overwrite: bool
) -> None:
    """Write a run as GeoTIFF, CSV, derived maps and a QGIS project, or a sweep as CSV."""
    folder = folder.parent if folder.is_file() else folder
    _require_free(out, _EXPORTED, overwrite)
    out = out or folder / "export"
    notes: list[str] = []
    if is_sweep(folder):
        if steps or species:
            raise LatticeError("--step and --species are for a run, and this is a sweep.")
        written = export_sweep(open_sweep(folder), out, notes)
    else:
        with open_run(folder) as run:
            _note_unfinished(run)
            written = export_run(run, out, steps, species, notes)
    print_notes(notes)
    print_facts(written)


@warnings_as_notes()
def report_folder(
    folder: Path,
    out: Path | None = None,
    against: tuple[str | None, str | None] = (None, None),
    observed: Path | None = None,
    formats: Sequence[str] = (),
    overwrite: bool = False,
) -> None:
    """Write the figures, the animation and the page. `against` is `--control` and `--along`."""
    from lattice.report.runs import report_run
    from lattice.report.sweeps import report_sweep
    from lattice.sweeps.calibration import calibrate

    folder = folder.parent if folder.is_file() else folder
    _require_free(out, _REPORTED, overwrite)
    out = out or folder / "report"
    if is_sweep(folder):
        summary = open_sweep(folder)
        if any(against):
            control_of(summary, *against)
        fit = calibrate(summary, observed) if observed else None
        page = report_sweep(summary, out, formats, against, fit)
    elif observed:
        raise LatticeError("--observed is for a sweep that has a [sweep.sample] table.")
    else:
        with open_run(folder) as run:
            _note_unfinished(run)
            page = report_run(run, out, formats)
    print_facts([("Page", str(page)), ("Figures", str(out))])
