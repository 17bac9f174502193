"""Each figure by its name, for Python and for the report."""

import json
import os
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from lattice.analysis.marks import Mark, marks_of
from lattice.errors import LatticeError, require_known, suggest
from lattice.figures import runs
from lattice.figures.cases import Cases, opened_cases
from lattice.figures.drawing import spread_over
from lattice.figures.effects import changes_figure, differences_figure
from lattice.figures.movement import MOVEMENT_MAPS, how_to_record, movement_maps_of
from lattice.figures.overview import overview, species_to_show
from lattice.figures.regions import region_changes, run_regions, stock_by_region, sweep_regions
from lattice.figures.sweeps import MOST_LINES, measures_figure, totals_figure
from lattice.figures.uncertainty import calibration_figure, sensitivity_figure
from lattice.figures.web import web_figure
from lattice.results.dataset import open_run, record_at
from lattice.sweeps.comparison import (
    compared_along,
    control_of,
    first_run,
    less_control,
    run_folders,
)
from lattice.sweeps.effects import Effects, effects_of, species_measures, top_down
from lattice.sweeps.opening import is_sweep, open_sweep, require_dimensions
from lattice.sweeps.pooling import draws_of, groups
from lattice.sweeps.sampling import SAMPLE
from lattice.sweeps.sensitivity import sensitivity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Figures = dict[str, Callable[[], "Figure"]]
_MOST_SPECIES = 60


def plot(
    result: xr.Dataset | str | os.PathLike[str],
    kind: str | None = None,
    *,
    species: str | Sequence[str] | None = None,
    step: int | None = None,
    control: Any = None,
    along: str | None = None,
) -> "Figure":
    """One of the report's figures, which you can change, show, or save as PDF, SVG or PNG.

    Args:
        result: a run or a sweep's summary, the folder of either, or what `sensitivity` or
            `calibrate` returns.
        kind: for a run "overview", "maps", "totals", "diversity", "web" or "catch". For a sweep
            "changes", "sensitivity", "sensitivity_of_changes", "totals", "differences" or
            "measures". By default it is the first of these that the result has. With regions,
            both have "regions", and a sweep has "region_changes". If `output.record` has what
            they need, both have "corridors", "flows" and "sources_and_sinks".
        species: which to show. By default as many as fit, and of a sweep those that change most.
        step: for a run, a recorded step at which to end the figure.
        control: for a sweep, the case to compare with, as for `compare`.
        along: the varied key to compare along, as for `compare`.

    Returns:
        A Matplotlib figure. It is one of pyplot's, so `plt.show()` and notebooks show it.

    Examples:
        >>> scenario = {"seed": 1, "steps": 20, "web": {"chain": 2}, "landscape": {"shape": [4, 4]}}
        >>> figure = lattice.plot(lattice.simulate(scenario), "maps", species="s1")
        >>> figure.axes[0].get_title()
        's1'
        >>> figure.savefig("plants.pdf")
    """
    import matplotlib.pyplot as plt

    if isinstance(species, str):
        species = [species]
    names = [] if species is None else list(species)
    with ExitStack() as stack:
        if not isinstance(result, xr.Dataset | str | os.PathLike):
            raise LatticeError("plot: give a run, a sweep's summary, or the folder of either.")
        if not isinstance(result, xr.Dataset):
            folder = Path(result).expanduser()
            if folder.is_file():
                folder = folder.parent
            if is_sweep(folder):
                result = open_sweep(folder)
            else:
                result = stack.enter_context(open_run(folder))
        if len(names) > _MOST_SPECIES:
            raise LatticeError(f"A figure has room for {_MOST_SPECIES} species at most.")
        if step is not None and "abundance" not in result:
            raise LatticeError(
                "`step` is for the figures of a run. A sweep's report has maps of earlier steps."
            )
        figures = _figures(result, names, step, control, along)
        kind = kind or next(iter(figures))
        if kind not in figures and kind in MOVEMENT_MAPS:
            raise LatticeError(how_to_record(kind))
        if kind not in figures:
            raise LatticeError(f"This result has no figure {kind!r}. {suggest(kind, figures)}")
        figure = figures[kind]()
    # pyplot takes as its own whatever the class of figure returns.
    adopting: Any = lambda *_, **__: figure  # noqa: E731
    return plt.figure(FigureClass=adopting)


def _figures(
    result: xr.Dataset, species: list[str], step: int | None, control: Any, along: str | None
) -> Figures:
    if species and "species" in result.indexes:
        require_known(species, result["species"].to_numpy().tolist(), "There is no species")
    if "error" in result:
        return SweepFigures(result, species, control, along).by_name
    if control is not None or along is not None:
        raise LatticeError("`control` and `along` are for the figures of a sweep.")
    if "quantiles" in result:
        result = result.isel(observation=result["species"].isin(species or result["species"]))
        return {"calibration": partial(calibration_figure, result)}
    if "kind" in result.dims and "parameter" in result.dims:
        if species and "species" in result.dims:
            result = result.sel(species=species)
        return {"sensitivity": partial(sensitivity_figure, result)}
    if "abundance" not in result or not {"time", "species"} <= set(result["abundance"].dims):
        raise LatticeError(
            "plot takes a whole run, a sweep's summary, or the result of `sensitivity` or "
            "`calibrate`. To show a part, give `species` and `step`."
        )
    return run_figures(result.isel(time=slice(record_at(result, step) + 1)), species)


def run_figures(run: xr.Dataset, species: Sequence[str] = ()) -> Figures:
    """How to draw each figure of a run."""
    chosen = [int(run.indexes["species"].get_loc(name)) for name in species]
    figures: Figures = {
        "overview": lambda: overview(run, chosen or species_to_show(run)),
        "maps": lambda: runs.species_maps(run, chosen or species_to_show(run, 6)),
        "totals": lambda: runs.totals(run, chosen or species_to_show(run)),
        "diversity": partial(runs.diversity_figure, run),
        "web": partial(web_figure, run),
        "catch": partial(runs.catch_maps, run, chosen),
    }
    if stock := stock_by_region(run):
        figures["regions"] = partial(run_regions, run, stock, species)
    for name in movement_maps_of(run):
        figures[name] = partial(MOVEMENT_MAPS[name].draw, {"": [run]}, species)
    return figures


class SweepFigures:
    """How to draw each figure of a sweep, with what several of them need."""

    def __init__(
        self, summary: xr.Dataset, species: Sequence[str], control: Any, along: str | None
    ) -> None:
        require_dimensions(summary, "case", "replicate", "species", "time")
        self._summary = summary
        self._species = list(species)
        self._against = (control, along)
        self.compares = bool(compared_along(summary) or control is not None or along)

    @cached_property
    def effects(self) -> Effects:
        return effects_of(self._summary, *self._against)

    @property
    def by_name(self) -> Figures:
        """The figures that this sweep has, with the default first."""
        summary = self._summary
        figures = Figures()
        if self.compares:
            figures["changes"] = lambda: changes_figure(self.effects, self._shown(30))
        if SAMPLE in summary.dims:
            figures["sensitivity"] = partial(self._sensitivity, of_changes=False)
        if SAMPLE in summary.dims and self.compares:
            figures["sensitivity_of_changes"] = partial(self._sensitivity, of_changes=True)
        control = control_of(summary, *self._against) if self.compares else None
        figures["totals"] = lambda: totals_figure(summary, self._shown(6), self._marks(), control)
        if self.compares:
            figures["differences"] = lambda: differences_figure(
                summary, self._shown(3), *self._against
            )
        figures["measures"] = partial(measures_figure, summary)
        if stock := stock_by_region(summary):
            given = (summary, stock, self._species)
            figures["regions"] = lambda: sweep_regions(*given, self._marks(), control)
            if control:
                figures["region_changes"] = partial(region_changes, *given, control)
        for name in self._movement_maps():
            figures[name] = partial(self._of_cases, MOVEMENT_MAPS[name].draw)
        return figures

    def _movement_maps(self) -> list[str]:
        """Those for which the first run at hand has the records."""
        with suppress(LatticeError):  # a summary outlives its runs
            if (folders := run_folders(self._summary)) is not None:
                with open_run(first_run(folders)) as run:
                    return movement_maps_of(run)
        return []

    def _of_cases(self, draw: Callable[[Cases, Sequence[str]], "Figure"]) -> "Figure":
        with opened_cases(self._summary) as cases:
            return draw(cases, self._species)

    def _shown(self, most: int) -> list[str]:
        """The species that were asked for, else those that change most, else a spread of all."""
        if self._species:
            return self._species
        if self.compares:
            return self.effects.most_changed(most)
        names = top_down(self._summary)
        return [names[n] for n in spread_over(len(names), most)]

    def _marks(self) -> list[Mark]:
        """The marks of one run in each case that has a line."""
        folders = run_folders(self._summary)
        if folders is None:
            return []
        marks = []
        for _, place in groups(folders, compared_along(self._summary), MOST_LINES):
            if folder := first_run(folders[place]):
                with open_run(folder) as run:
                    marks += marks_of(run)
        return marks

    def _sensitivity(self, of_changes: bool) -> "Figure":
        (measure, _, values), *_ = species_measures(self._summary)
        values = values.sel(species=self._shown(8))
        title = f"What the {measure}s depend on"
        if self.compares:
            along, base = control_of(self._summary, *self._against)
            if of_changes:
                values = less_control(values, along, base).transpose("species", ...)
                title = f"What the absolute differences from {self.effects.control} depend on"
            else:
                values = values.isel({along: base}, drop=True)
                title += f", in {self.effects.control}"
        indices = sensitivity(values.rename(measure))
        draws = draws_of(self._summary)
        if draws.sound < draws.planned:
            title += f", from {draws.text(draws.sound)}"
            if indices[measure].isnull().all():
                raise LatticeError(f"{draws.text(draws.sound)} ran, and too few of them differ.")
        keys = indices["parameter"].to_numpy().tolist()
        names = [_with_species(key, self._summary) for key in keys]
        return sensitivity_figure(indices.assign_coords(parameter=names), title)


def _with_species(key: str, summary: xr.Dataset) -> str:
    """A key such as links[2].vulnerability, with its link's species in place of the number."""
    if match := re.fullmatch(r"links\[(\d+)\]\.(\w+)", key):
        with suppress(LookupError, TypeError):  # only a case may have the link
            link = json.loads(summary.attrs["scenario"])["links"][int(match[1]) - 1]
            return f"{match[2]} of {link['resource']} to {link['consumer']}"
    return key
