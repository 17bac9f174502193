"""Printing in which users' text stays text: no markup, and no line breaks inside paths."""

import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import networkx as nx
from rich.cells import cell_len
from rich.console import Console

from lattice.errors import LatticeError, LatticeWarning, counted, some
from lattice.folders import entries
from models.foodweb.structure import basal_species, top_species


def console(stderr: bool = False) -> Console:
    """A console on the current standard output or error."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    """Print labels and values in two columns."""
    for label, value in facts:
        console().print(f"{label:<13}{value}")


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> None:
    """Print rows that are never cut, with all but the first `labels` columns to the right."""
    widths = [max(map(cell_len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        cells = []
        for column, (cell, width) in enumerate(zip(row, widths, strict=True)):
            gap = " " * (width - cell_len(cell))
            cells.append(cell + gap if column < labels else gap + cell)
        console().print("  ".join(cells).rstrip(), style="bold" if row is header else None)


def print_notes(notes: Iterable[str]) -> None:
    """Print what the user should know of their input."""
    for note in notes:
        console(stderr=True).print(f"Note: {note}", style="yellow")


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Print the program's own warnings as notes, each once."""
    said: set[str] = set()
    show_as_usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is not LatticeWarning:
            show_as_usual(message, category, *place, **more)
        elif str(message) not in said:
            print_notes([str(message)])
            said.add(str(message))

    with warnings.catch_warnings(action="always", category=LatticeWarning):
        warnings.showwarning = show
        yield


def note_parameters(parameters: object) -> None:
    """Say that any `[parameters]` are idle: they are for processes, and the command runs none."""
    if parameters:
        print_notes(["[parameters] have no effect here. They are for processes, in Python."])


def web_facts(web: nx.DiGraph, pools: Collection[str] = ()) -> list[tuple[str, str]]:
    """The size of a web and its two ends, by which a reversed web gives itself away."""
    species = f"{len(web) - len(pools):,} species"
    if pools:
        species += f" and {counted(len(pools), 'pool')} of detritus"
    return [
        ("Web", f"{species}, {counted(web.number_of_edges(), 'link')}"),
        ("Basal", listed(basal_species(web))),
        ("Top", listed(top_species(web))),
    ]


def listed(names: list[str]) -> str:
    """How many names there are, and the first few."""
    return f"{len(names):,}: {some(names, 5)}" if names else "none"


def require_room_for(paths: Iterable[Path], overwrite: bool, option: str = "--out") -> None:
    """Refuse to replace results unasked."""
    for path in paths:
        if path.exists() and not overwrite:
            raise LatticeError(
                f"{path} exists. Choose another {option}, or replace it with --overwrite."
            )
        if path.parent.is_file():
            raise LatticeError(f"{path.parent} is a file. Choose a folder for {option}.")


def note_stale(folder: Path, result: Path) -> None:
    """Say if a folder has a report or an export that is older than its result."""
    for name in ("report", "export"):
        times = [path.stat().st_mtime for path in entries(folder / name, "[!.]*")]
        if times and min(times) < result.stat().st_mtime:
            print_notes([f"{folder / name} is from before this run. Delete it, or make it again."])
