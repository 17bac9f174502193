"""The report of a run."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from lattice.analysis.diversity import diversity
from lattice.analysis.fates import fate_table, fates
from lattice.analysis.journeys import journey_tables
from lattice.analysis.labelled import labelled_tables
from lattice.analysis.measures import measures
from lattice.analysis.sites import Sites, first_of_window, is_alive
from lattice.analysis.stocks import time_unit
from lattice.analysis.time_axis import dates_of
from lattice.errors import counted
from lattice.figures.drawing import spread_over
from lattice.figures.plotting import run_figures
from lattice.figures.runs import draw_animation
from lattice.report.explorer import View, explorer
from lattice.report.page import Page, table
from lattice.results.variables import CATCH_MAP
from lattice.sweeps.summary import OF_RUN
from lattice.sweeps.tables import Table
from lattice.texts import number

_MOST_RECORDS = 200  # that are measured


def report_run(run: xr.Dataset, out: Path, formats: Sequence[str] = ()) -> Path:
    """Write a run's figures and its page, and return the page."""
    page = Page(out, run_figures(run), formats)
    page.save_figure("web")
    draw_animation(run, out / "animation.gif")
    page.add("Explore", explorer([View("", [run])]))
    page.add("Overview", page.figure("overview", "Maps and time series"))
    page.add_movement_maps()
    page.add("Diversity", page.figure("diversity", "Diversity and the local webs"), _measures(run))
    header, rows, legend = fate_table(run, fates(run))
    header.insert(1, "trophic level")
    for row, level in zip(rows, run["trophic_level"].to_numpy(), strict=True):
        row.insert(1, number(level))
    page.add("Species", table(Table(header, rows, legend)))
    if CATCH_MAP in run and run[CATCH_MAP][0, 0].size > 1 and "catch" in header:
        page.add("Catch", page.figure("catch", "Maps of the catch"))
    if "regions" in page.figures:
        page.add("By region", page.figure("regions", "Each region's abundance in time"))
    for heading, header, rows, legend in (*labelled_tables(run), *journey_tables(run)):
        page.add(heading, table(Table(header, rows, legend, header.index("species") + 1)))
    return page.write(run, _facts(run))


def _facts(run: xr.Dataset) -> list[str]:
    steps = int(run["step"][-1])
    length, unit = time_unit(run)
    facts = [
        f"{is_alive(run).sum():,} species",
        counted(Sites(run).count, "site"),
        counted(steps, "step"),
    ]
    if dates := dates_of(run):
        facts.append(f"{dates[0]} to {dates[-1]}")
    elif unit == "year" and length != 1:
        facts.append(f"{number(steps * length)} years")
    if run.attrs["status"] != "finished":
        facts.append("unfinished")
    return facts


def _measures(run: xr.Dataset) -> str:
    run = run.isel(time=spread_over(run.sizes["time"], _MOST_RECORDS))
    measured = measures(run)
    window = run.isel(time=slice(first_of_window(run, None), None))
    numbers = {
        "richness of the landscape": measured["richness"],
        "richness of a mean site": diversity(window, maps=False)["alpha"].sel(order=0).mean(),
        **{name.replace("_", " "): measured[name] for name in OF_RUN if name != "richness"},
    }
    legend = (
        "Means over the last quarter of the run. Total biomass is that of a mean site. "
        "Persistence, stability and evenness are those of the landscape as a whole."
    )
    row = [number(float(value)) for value in numbers.values()]
    return table(Table(list(numbers), [row], legend, labels=0))
