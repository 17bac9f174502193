"""A page and its parts. Every text that a user wrote goes through `escape`."""

import base64
import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path

import xarray as xr

from lattice.figures.drawing import save
from lattice.figures.plotting import Figures
from lattice.results.durable import replacing
from lattice.scenario.writing import as_toml
from lattice.sweeps.spin_ups import SPIN_UP
from lattice.sweeps.tables import Table

_MOST_ROWS = 1000
_MOST_SCENARIO = 200_000  # characters


class Page:
    """Gathers sections. Figures are saved in the folder too, as PNG and in any further formats."""

    def __init__(self, folder: Path, figures: Figures, formats: Sequence[str]) -> None:
        self.folder, self.figures, self._formats = folder, figures, formats
        self._sections: dict[str, str] = {}

    def add(self, section: str, *parts: str) -> None:
        """Put HTML at the end of a section."""
        self._sections[section] = self._sections.get(section, "") + "".join(parts)

    def figure(self, name: str, text: str) -> str:
        """One of its `figures`, with a text for those who cannot see it."""
        figure = self.figures[name]()
        for kind in dict.fromkeys(["png", *self._formats]):
            save(figure, self.folder / f"{name}.{kind}")
        encoded = base64.b64encode((self.folder / f"{name}.png").read_bytes()).decode()
        return f'<img alt="{escape(text)}" src="data:image/png;base64,{encoded}">'

    def write(self, result: xr.Dataset, facts: list[str]) -> Path:
        """End it with the result's scenario, and return its file."""
        if processes := ", ".join(json.loads(result.attrs.get("processes", "[]"))):
            facts = [*facts, f"processes: {processes}"]
        self._add_scenario(result, processes)
        title, numbered = escape(result.attrs["title"]), list(enumerate(self._sections.items()))
        body = "".join(f'<section id="part{n}"><h2>{h}</h2>{t}</section>' for n, (h, t) in numbered)
        links = "".join(f'<a href="#part{n}">{name}</a>' for n, (name, _) in numbered)
        subtitle = note(" · ".join([*facts, f"seed {result.attrs['seed']}"]))
        self._write(
            "index.html",
            '<!doctype html><html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{title}</title><style>{asset('report.css')}</style><header><h1>{title}</h1>"
            f"{subtitle}<nav>{links}</nav></header><main>{body}</main></html>",
        )
        return self.folder / "index.html"

    def _add_scenario(self, result: xr.Dataset, processes: str) -> None:
        attributes = result.attrs
        remarks = [
            "Paths are as the first scenario had them. To run this, save it beside that one."
        ]
        if processes:
            remarks.append(f"This is not the whole model. These functions ran too: {processes}.")
        if SPIN_UP in attributes:
            remarks.append("This run began from a spin-up. To repeat it, run its sweep's scenario.")
        self._write("scenario.toml", text := as_toml(json.loads(attributes["scenario"]), remarks))
        rest = "\n# It goes on in scenario.toml." * (len(text) > _MOST_SCENARIO)
        self.add(
            "Scenario",
            *map(note, attributes.get("notes", "").splitlines()),
            f"<pre>{escape(text[:_MOST_SCENARIO] + rest)}</pre>",
            *map(note, attributes["history"].splitlines()),
        )

    def _write(self, name: str, text: str) -> None:
        with replacing(self.folder / name) as temporary:
            temporary.write_text(text, encoding="utf-8")


def note(text: str, kind: str = "") -> str:
    """A paragraph, perhaps of a class."""
    return f"<p{f' class={kind}' * bool(kind)}>{escape(text)}</p>"


def table(content: Table) -> str:
    """With its legend above it."""

    def line(tag: str, cells: Iterable[str]) -> str:
        kinds = [" class=word"] * content.labels + [""] * (len(content.header) - content.labels)
        inner = (f"<{tag}{k}>{escape(cell)}</{tag}>" for cell, k in zip(cells, kinds, strict=True))
        return f"<tr>{''.join(inner)}</tr>"

    head = line("th", content.header)
    body = "".join(line("td", row) for row in content.rows[:_MOST_ROWS])
    rest = note(f"These are the first {_MOST_ROWS:,} rows.") * (len(content.rows) > _MOST_ROWS)
    whole = f"<div class=table><table><thead>{head}<tbody>{body}</table></div>"
    return note(content.legend) + whole + rest


def asset(name: str) -> str:
    """A file of this package."""
    return (files(__package__) / name).read_text(encoding="utf-8")
