"""A page and its parts, whose HTML is in page.html and parts.html."""

import base64
import json
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from lattice.errors import LatticeError
from lattice.figures.drawing import save
from lattice.figures.movement import MOVEMENT_MAPS
from lattice.figures.plotting import Figures
from lattice.report.templates import macros, render
from lattice.results.durable import replacing
from lattice.scenario.writing import as_toml
from lattice.sweeps.spin_ups import SPIN_UP
from lattice.sweeps.tables import Table

_MOST_ROWS = 1000
_MOST_SCENARIO = 200_000  # characters


class Page:
    """Gathers sections. Figures are saved in the folder too, as PNG and in any further formats."""

    def __init__(self, folder: Path, figures: Figures, formats: Sequence[str]) -> None:
        self.folder = folder
        self.figures = figures
        self._formats = formats
        self._sections: dict[str, list[str]] = {}

    def add(self, section: str, *parts: str) -> None:
        """Put parts that macros have made at the end of a section. Any other string is escaped."""
        self._sections.setdefault(section, []).extend(parts)

    def save_figure(self, name: str) -> Path:
        """Draw one of the `figures` into the folder, and return its PNG file."""
        figure = self.figures[name]()
        for kind in dict.fromkeys(["png", *self._formats]):
            save(figure, self.folder / f"{name}.{kind}")
        return self.folder / f"{name}.png"

    def figure(self, name: str, text: str) -> str:
        """One of the `figures` as a part, with a text for those who cannot see it."""
        png = self.save_figure(name).read_bytes()
        return macros("parts.html").image(base64.b64encode(png).decode(), text)

    def add_figure_or_reason(self, section: str, name: str, text: str, *above: str) -> None:
        """Add a figure with the parts that go `above` it, or else say why it cannot be drawn."""
        try:
            self.add(section, *above, self.figure(name, text))
        except LatticeError as error:
            if (reason := note(str(error))) not in self._sections.get(section, []):
                self.add(section, reason)

    def add_movement_maps(self) -> None:
        """Add those that the result has."""
        for name, kind in MOVEMENT_MAPS.items():
            if name in self.figures:
                self.add_figure_or_reason("Where they go", name, kind.text, note(f"{kind.text}."))

    def write(self, result: xr.Dataset, facts: list[str]) -> Path:
        """End the page with the result's scenario, and return its file."""
        processes = ", ".join(json.loads(result.attrs.get("processes", "[]")))
        if processes:
            facts = [*facts, f"processes: {processes}"]
        facts = [*facts, f"seed {result.attrs['seed']}"]
        self._add_scenario(result, processes)
        html = render(
            "page.html", title=result.attrs["title"], facts=facts, sections=self._sections
        )
        self._write("index.html", html)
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
        text = as_toml(json.loads(attributes["scenario"]), remarks)
        self._write("scenario.toml", text)
        if len(text) > _MOST_SCENARIO:
            text = text[:_MOST_SCENARIO] + "\n# It goes on in scenario.toml."
        self.add(
            "Scenario",
            *map(note, attributes.get("notes", "").splitlines()),
            macros("parts.html").listing(text),
            *map(note, attributes["history"].splitlines()),
        )

    def _write(self, name: str, text: str) -> None:
        with replacing(self.folder / name) as temporary:
            temporary.write_text(text, encoding="utf-8")


def note(text: str, kind: str = "") -> str:
    """A paragraph, perhaps of a class."""
    return macros("parts.html").note(text, kind)


def table(content: Table) -> str:
    """A table with its legend above it."""
    return macros("parts.html").table(content, _MOST_ROWS)
