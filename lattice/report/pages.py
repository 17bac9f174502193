"""The page and the figures on it. Every text that a user wrote goes through `escape`."""

import base64
import json
from collections.abc import Callable, Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path

import numpy as np
import xarray as xr

from lattice.analysis.diversity import diversity
from lattice.analysis.fates import fate_table, fates
from lattice.analysis.measures import measures
from lattice.analysis.sites import first_of_window, is_alive
from lattice.analysis.stocks import time_unit
from lattice.errors import LatticeError, counted
from lattice.figures import sweeps
from lattice.figures.drawing import spread_over
from lattice.figures.overview import draw_overview
from lattice.figures.runs import draw_animation, draw_catch, draw_diversity
from lattice.figures.web import draw_web
from lattice.report.explorer import explorer_data
from lattice.results.dataset import open_run
from lattice.results.durable import replacing
from lattice.results.variables import CATCH_MAP
from lattice.sweeps.comparison import compare, run_folders
from lattice.sweeps.summary import OF_RUN
from lattice.sweeps.sweeping import failures
from lattice.sweeps.tables import differences_table, means_legend, means_table, species_table

_MOST_ROWS = 1000
_MOST_SCENARIO = 200_000  # characters


def report_run(run: xr.Dataset, out: Path) -> Path:
    """Write a run's figures and its page, and return the page."""
    sites = int(np.isfinite(run["abundance"].variable[0, 0].to_numpy()).sum())
    length, unit = time_unit(run)
    facts = [
        f"{is_alive(run).sum():,} species",
        counted(sites, "site"),
        counted(run["step"][-1], "step"),
    ]
    facts += [f"{int(run['step'][-1]) * length:,.4g} years"] * (unit == "year" and length != 1)
    facts += ["unfinished"] * (run.attrs["status"] != "finished")
    header, rows, legend = fate_table(run, fates(run))
    header.insert(1, "trophic level")
    for row, level in zip(rows, run["trophic_level"].to_numpy(), strict=True):
        row.insert(1, f"{level:.2f}")
    sections = {
        "Explore": _explorer(run, out),
        "Overview": _figure(draw_overview, run, out / "overview.png", "Maps and time series"),
        "Diversity": _figure(
            draw_diversity, run, out / "diversity.png", "Diversity and the local webs"
        )
        + _measures(run),
        "Species": _note(legend) + _table(header, rows),
    }
    if CATCH_MAP in run and run[CATCH_MAP][0, 0].size > 1 and "catch" in header:
        sections["Catch"] = _figure(draw_catch, run, out / "catch.png", "Maps of the catch")
    return _write_page(run, facts, sections, out)


def _measures(run: xr.Dataset) -> str:
    run = run.isel(time=spread_over(run.sizes["time"], 200))
    found, window = measures(run), run.isel(time=slice(first_of_window(run, None), None))
    numbers = {
        "richness of the landscape": found["richness"],
        "richness of a mean site": diversity(window, maps=False)["alpha"].sel(order=0).mean(),
        **{name.replace("_", " "): found[name] for name in OF_RUN if name != "richness"},
    }
    return _note(
        "Means over the last quarter of the run. Total biomass is that of a mean site. "
        "Persistence, stability and evenness are those of the landscape as a whole."
    ) + _table(list(numbers), [[f"{float(value):.4g}" for value in numbers.values()]])


def report_sweep(summary: xr.Dataset, out: Path, control: str | None, along: str | None) -> Path:
    """The same for a sweep."""
    runs, replicates, failed = summary["error"].size, summary.sizes["replicate"], failures(summary)
    if not summary.sizes["species"]:
        raise LatticeError("Every run of this sweep failed.", *failed[:5])
    sections = {"Failed runs": "".join(map(_note, failed[:50]))} if failed else {}
    sections["Measures"] = (
        _note(f"{means_legend(summary)} Figures show up to twelve lines.")
        + _figure(sweeps.draw_measures, summary, out / "measures.png", "The measures by case")
        + _table(*means_table(summary))
    )
    sections["Time series"] = _figure(
        sweeps.draw_totals, summary, out / "totals.png", "Totals by case"
    )
    if runs > replicates:
        sections["Comparison"] = _comparison(summary, out, control, along)
    if (folders := run_folders(summary)) is not None:
        first = Path(next(filter(None, folders.to_numpy().flat)))
        with open_run(first) as run:
            sections["One run"] = _note(f"This is {first.name}.") + _explorer(run, out)
    return _write_page(
        summary, [counted(runs, "run"), counted(replicates, "replicate")], sections, out
    )


def _comparison(summary: xr.Dataset, out: Path, control: str | None, along: str | None) -> str:
    compared = compare(summary, control, along=along)
    against = f"{compared.attrs['along']} = {compared.attrs['control']}"
    text = _note(f"Paired differences from {against}, with 95% intervals.")
    text += _table(*differences_table(compared))
    header, rows, legend = species_table(summary, compared)
    text += _note(legend) + _table(header, rows)
    try:
        compared = compare(summary, control, along=along, maps=True)
    except LatticeError as error:
        return text + _note(str(error))
    if compared["total_map"].shape[-1] == 1:
        return text
    text += _note("A cell whose interval holds 0 is white. Up to four cases are mapped.")
    return text + _figure(sweeps.draw_differences, compared, out / "differences.png", "Differences")


def _explorer(run: xr.Dataset, out: Path) -> str:
    draw_web(run, out / "web.png")
    draw_animation(run, out / "animation.gif")
    data = json.dumps(explorer_data(run), separators=(",", ":")).replace("<", "\\u003c")
    scripts = f'<script type="application/json" id="data">{data}</script>'
    return f"{_asset('explorer.html')}{scripts}<script>{_asset('report.js')}</script>"


def _figure(
    draw: Callable[[xr.Dataset, Path], None], data: xr.Dataset, path: Path, text: str
) -> str:
    draw(data, path)
    encoded = base64.b64encode(path.read_bytes()).decode()
    return f'<img alt="{escape(text)}" src="data:image/png;base64,{encoded}">'


def _note(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(header: Sequence[str], rows: Sequence[Iterable[str]]) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows[:_MOST_ROWS])
    table = f'<div class="table"><table><thead>{line("th", header)}<tbody>{body}</table></div>'
    return table + _note(f"These are the first {_MOST_ROWS:,} rows.") * (len(rows) > _MOST_ROWS)


def _asset(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")


def _write_page(data: xr.Dataset, facts: list[str], sections: dict[str, str], out: Path) -> Path:
    attributes = data.attrs
    keys = json.loads(attributes["scenario"])
    scenario = "\n".join(
        f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()
    )
    notes = attributes.get("notes", "").splitlines()
    if processes := ", ".join(json.loads(attributes.get("processes", "[]"))):
        facts = [*facts, f"processes: {processes}"]
        notes.append(f"This is not the whole model. These functions ran in each step: {processes}.")
    sections["Scenario"] = (
        "".join(map(_note, notes))
        + f"<pre>{escape(scenario[:_MOST_SCENARIO])}</pre>"
        + "".join(map(_note, attributes["history"].splitlines()))
    )
    title, body = (
        escape(attributes["title"]),
        "".join(
            f'<section id="part{n}"><h2>{name}</h2>{text}</section>'
            for n, (name, text) in enumerate(sections.items())
        ),
    )
    subtitle = _note(" · ".join([*facts, f"seed {attributes['seed']}"]))
    links = "".join(f'<a href="#part{n}">{name}</a>' for n, name in enumerate(sections))
    with replacing(out / "index.html") as temporary:
        temporary.write_text(
            '<!doctype html><html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{title}</title><style>{_asset('report.css')}</style><header><h1>{title}</h1>"
            f"{subtitle}<nav>{links}</nav></header>"
            f"<main>{body}</main></html>",
            encoding="utf-8",
        )
    return out / "index.html"
