"""The report of a sweep."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from lattice.errors import LatticeError, counted
from lattice.figures.plotting import SweepFigures, run_figures
from lattice.figures.runs import draw_animation
from lattice.figures.uncertainty import calibration_figure
from lattice.report.explorer import View, explorer
from lattice.report.page import Page, note, table
from lattice.results.dataset import open_run
from lattice.sweeps import tables
from lattice.sweeps.comparison import compared_along, control_of, run_folders
from lattice.sweeps.journey_tables import journey_tables, journey_verdicts
from lattice.sweeps.labelled_tables import labelled_tables
from lattice.sweeps.notes import failures
from lattice.sweeps.pooling import failed_runs, groups, pooling_legend
from lattice.sweeps.sampling import SAMPLE, without_keys

_MOST_CASES, _MOST_AVERAGED = 12, 10  # in the explorer
_MOST_MAPS = 2000  # of one record, that the explorer reads
_MOST_VERDICTS = 12
_MOST_FAILURES = 50
_SENSITIVITY = {
    "sensitivity": "What the abundances depend on",
    "sensitivity_of_changes": "What the differences from the control depend on",
}
_JOURNEYS = "Journeys and barriers"
_OF_REGIONS = {
    "region_changes": "Each region's change against the control",
    "regions": "Each region's abundance in time, by case",
}
#: A case's index along each dimension, in a form that can be a key.
_Place = tuple[tuple[str, int], ...]


def report_sweep(
    summary: xr.Dataset,
    out: Path,
    formats: Sequence[str] = (),
    against: tuple[Any, str | None] = (None, None),
    fit: xr.Dataset | None = None,
) -> Path:
    """Write a sweep's figures and its page, and return the page.

    `against` is the `control` and the `along` of `compare`. With the `fit` of a calibration, all
    but the sensitivity is that of the accepted samples.
    """
    if not summary.sizes["species"]:
        raise LatticeError("Every run of this sweep failed.", *failures(summary)[:5])
    chosen = without_keys(summary)
    if fit is not None:
        chosen = chosen.sel({SAMPLE: fit[SAMPLE].to_numpy()})
    figures = SweepFigures(chosen, (), *against)
    page = Page(out, figures.by_name, formats)
    if SAMPLE in summary.dims:
        of_all_samples = SweepFigures(summary, (), *against).by_name
        for name in _SENSITIVITY.keys() & of_all_samples.keys():
            page.figures[name] = of_all_samples[name]
    if failed := failures(summary):
        page.add("Failed runs", *map(note, failed[:_MOST_FAILURES]))
    if figures.compares:
        verdicts = list(tables.verdicts(figures.effects))[:_MOST_VERDICTS]
        page.add(
            "Who gains and who loses",
            *(note(verdict, "lead") for verdict in verdicts),
            page.figure("changes", "Each species' change against the control"),
            table(tables.effects_table(figures.effects, chosen)),
        )
        for verdict in journey_verdicts(chosen, *against):
            page.add(_JOURNEYS, note(verdict, "lead"))
    for _, content in journey_tables(chosen, *against):
        page.add(_JOURNEYS, table(content))
    if SAMPLE not in summary.dims:
        page.add_movement_maps()
    for name, text in _OF_REGIONS.items():
        if name in page.figures:
            page.add("By region", page.figure(name, text))
    for heading, content in labelled_tables(chosen, *against):
        page.add(heading, table(content))
    if fit is not None:
        page.figures["calibration"] = partial(calibration_figure, fit)
        page.add(
            "Calibration",
            *(note(doubt, "lead") for doubt in fit.attrs["notes"].splitlines()),
            page.figure("calibration", "The accepted samples, and their fit"),
            table(tables.calibration_table(fit)),
        )
    for name, text in _SENSITIVITY.items():
        if name in page.figures:
            page.add_figure_or_reason("Sensitivity", name, text)
    _add_explorer(page, chosen, against)
    page.add("Time series", note(pooling_legend(chosen)), page.figure("totals", "Totals by case"))
    if figures.compares and SAMPLE not in summary.dims:
        legend = note("Up to four cases are mapped. A cell whose interval holds 0 is dotted.")
        page.add_figure_or_reason("Differences", "differences", "Maps of the differences", legend)
    page.add("Community", page.figure("measures", "The community's measures by case"))
    page.add("Community", table(tables.means_table(chosen)))
    if figures.compares:
        page.add("Community", table(tables.differences_table(chosen, *against)))
    return page.write(summary, _facts(summary))


def _facts(summary: xr.Dataset) -> list[str]:
    counts = {
        "run": summary["error"].size,
        SAMPLE: summary.sizes.get(SAMPLE),
        "replicate": summary.sizes.get("replicate"),
    }
    facts = [counted(count, noun) for noun, count in counts.items() if count]
    if failed := failed_runs(summary):
        facts[0] += f", of which {failed:,} failed"
    return facts


def _add_explorer(page: Page, summary: xr.Dataset, against: tuple[Any, str | None]) -> None:
    folders = run_folders(summary)
    if folders is None:
        return
    with ExitStack() as stack:
        views = [
            View(label, [stack.enter_context(open_run(path)) for path in paths], control)
            for label, paths, control in _cases(summary, folders, against)
        ]
        if views:
            first = views[0].runs[0]
            page.figures["web"] = run_figures(first)["web"]
            page.save_figure("web")
            draw_animation(first, page.folder / "animation.gif")
            page.add("Explore", explorer(views))


def _cases(
    summary: xr.Dataset, folders: xr.DataArray, against: tuple[Any, str | None]
) -> Iterator[tuple[str, list[str], str | None]]:
    """Each case's label, some of its runs, and its control's label. All have the same seeds."""
    dimensions = compared_along(summary)
    along, base = control_of(summary, *against) if dimensions else ("", 0)
    order = [dimension for dimension in dimensions if dimension != along]
    if along:
        order.append(along)
    labels = {_as_key(place): label for label, place in groups(folders, order)}

    def after_its_control(place: _Place) -> tuple[list[int], bool]:
        others = [index for dimension, index in place if dimension != along]
        return others, (along, base) not in place

    paths = {}
    for place in sorted(labels, key=after_its_control)[:_MOST_CASES]:
        runs = folders[dict(place)].to_numpy().ravel()
        if any(runs):
            paths[place] = runs
    # The replicates and samples that failed in no case.
    sound = [n for n, alike in enumerate(zip(*paths.values(), strict=True)) if all(alike)]
    if not sound:
        return
    affordable = _MOST_MAPS // (len(paths) * summary.sizes["species"])
    averaged = sound[: min(_MOST_AVERAGED, max(1, affordable))]
    for place, runs in paths.items():
        control = _as_key(dict(place) | {along: base})
        yield labels[place], list(runs[averaged]), None if control == place else labels.get(control)


def _as_key(place: dict[str, int]) -> _Place:
    return tuple(sorted(place.items()))
