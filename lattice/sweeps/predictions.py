"""What each run of a sweep would have shown to a survey."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pyproj import CRS

from lattice.analysis.on_ground import space_of
from lattice.analysis.time_axis import dates_of
from lattice.errors import LatticeError, suggest
from lattice.inputs.maps.dates import YEAR_SPAN, position_of, spell
from lattice.inputs.maps.points import cells_of_points
from lattice.inputs.surveys import Observation, Survey
from lattice.results.dataset import open_run
from lattice.results.variables import SITE_AREA, STOCK_TONNES
from lattice.scenario.time_keys import date_parts
from lattice.sweeps.comparison import compared_along, run_folders
from lattice.sweeps.effects import holds_masses
from lattice.sweeps.plan import CONTROL
from lattice.sweeps.sampling import SAMPLE
from models.state import Floats

_RUNS = ("case", SAMPLE, "replicate")
_UNEVEN_DAYS = 3  # by which positions and real days may disagree
_FINER = "Lower output.every, or leave out the row."


def predictions(summary: xr.Dataset, survey: Survey) -> tuple[Floats, Floats]:
    """The values as (sample, replicate, observation), and the step of each observation."""
    for dimension in set(compared_along(summary)) - {"case"}:
        raise LatticeError(
            f"The sweep also varies {dimension}. Say which value was observed, as in "
            f"summary.sel({{{dimension!r}: {summary[dimension].to_numpy().tolist()[0]!r}}})."
        )
    summary = summary.squeeze([d for d in summary["error"].dims if d not in _RUNS])
    summary = summary.expand_dims([d for d in _RUNS if d not in summary.dims])
    cases, records = [_case(summary, survey, own) for own in survey.observations], _Records(summary)
    times = [records.of(survey, own) for own in survey.observations]
    found = np.full((summary.sizes[SAMPLE], summary.sizes["replicate"], len(cases)), np.nan)
    placed: dict[int, list[int]] = {}
    for number, own in enumerate(survey.observations):
        if name := _series(summary, survey, own):
            values = summary[name].isel(case=cases[number], time=times[number])
            values = values.sel(species=own.species).mean("time", skipna=False)
            found[..., number] = values.transpose(SAMPLE, "replicate")
        else:
            placed.setdefault(cases[number], []).append(number)
    steps = summary["step"].to_numpy()
    for case, numbers in placed.items():
        wanted = [(survey.observations[n], steps[times[n]]) for n in numbers]
        for place, at_sites in _at_sites(summary.isel(case=case), survey, wanted):
            found[place][numbers] = at_sites
    return found, np.array([steps[own].mean() for own in times])


def _case(summary: xr.Dataset, survey: Survey, observation: Observation) -> int:
    cases = summary["case"].to_numpy().tolist()
    if not observation.case:
        return int(cases.index(CONTROL)) if CONTROL in cases else 0
    if observation.case not in cases:
        advice = suggest(observation.case, cases)
        raise survey.fault(observation, f"the sweep has no case {observation.case!r}. {advice}")
    return int(cases.index(observation.case))


class _Records:
    """Finds the records that an observation is set against."""

    def __init__(self, summary: xr.Dataset) -> None:
        self._steps = summary["step"].to_numpy()
        self._dates = np.array([_position(date) for date in dates_of(summary)])

    def of(self, survey: Survey, own: Observation) -> NDArray[np.intp]:
        steps, dates = self._steps, self._dates
        if survey.scale == "end":
            return np.array([len(steps) - 1])
        if survey.scale == "step" or (survey.scale == "number" and not len(dates)):
            found, what = np.flatnonzero(steps == own.time), f"of step {own.time:.0f}"
            span = f"step {steps[0]} to {steps[-1]}"
        elif not len(dates):
            raise survey.fault(own, "the runs have no dates. Give them a `start`, or use `step`.")
        elif survey.scale == "date":
            away = np.abs(dates - own.time)
            a_step = np.ptp(dates) / max(np.ptp(steps), 1)
            reach = a_step / 2 + min(a_step / 2, _UNEVEN_DAYS)
            found = np.flatnonzero((away == away.min()) & (away <= reach))[:1]
            what, span = f"near {spell(own.time)}", f"{spell(dates[0])} to {spell(dates[-1])}"
        else:
            found, what = np.flatnonzero(dates // YEAR_SPAN == own.time), f"in {own.time:.0f}"
            span = f"{spell(dates[0])} to {spell(dates[-1])}"
        if not len(found):
            raise survey.fault(own, f"there is no record {what}. They run from {span}. {_FINER}")
        return found


def _position(date: str) -> float:
    year, month, day, hour, minute, *_ = [*date_parts(date), 0, 0]
    return position_of(year, month, day) + (hour + minute / 60) / 24


def _series(summary: xr.Dataset, survey: Survey, own: Observation) -> str | None:
    """The variable of the summary that an observation is set against, or None for one at a site."""
    dense = holds_masses(summary)
    unit = summary.attrs["abundance_unit"]
    if own.kind == "tonnes" and STOCK_TONNES not in summary:
        advice = "Give the abundance" if own.site or own.point else "Give a `total`"
        raise survey.fault(own, f"the runs hold {unit}, and have no tonnes. {advice}.")
    if own.site or own.point:
        if dense and own.kind in ("amount", "total"):
            raise survey.fault(
                own,
                f"a site holds {unit}, and no count. Give that in a column `density`, or the "
                "site's count times the body mass in a column `tonnes`.",
            )
        if own.kind == "total" or (own.kind == "density" and unit == "individuals"):
            raise survey.fault(own, f"a site holds {unit}. Give those, in a column `count`.")
        return None
    if own.kind == "density" or (own.kind == "amount" and dense):
        whole = "`tonnes`" if STOCK_TONNES in summary else "a `total`"
        raise survey.fault(
            own,
            f"the runs hold {unit} at each site. Give this value a place, as `site` or `x` and "
            f"`y`, or give {whole} for the whole landscape. If it is only in proportion to that, "
            "head its column `index`.",
        )
    return STOCK_TONNES if own.kind in ("tonnes", "index") and STOCK_TONNES in summary else "total"


def _at_sites(
    summary: xr.Dataset, survey: Survey, wanted: list[tuple[Observation, NDArray]]
) -> Iterator[tuple[tuple[int, ...], Floats]]:
    """Each sound run's place in a case, and its values."""
    if (folders := run_folders(summary)) is None:
        raise LatticeError(
            'Values at sites need the runs themselves: sweep into a folder, with keep = "runs".'
        )
    maps: dict[tuple[str, tuple[int, ...]], list[int]] = {}
    for number, (own, steps) in enumerate(wanted):
        maps.setdefault((own.species, tuple(steps.tolist())), []).append(number)
    first, cells = None, np.zeros(0, int)
    in_tonnes = np.array([own.kind == "tonnes" for own, _ in wanted])
    for place, folder in np.ndenumerate(folders.transpose(SAMPLE, "replicate").to_numpy()):
        if not folder:
            continue
        with open_run(folder) as run:
            if run.attrs["sites_sha256"] != first:
                first = run.attrs["sites_sha256"]
                cells = _cells(run, survey, [own for own, _ in wanted])
            values, recorded = np.full(len(wanted), np.nan), set(run["step"].to_numpy().tolist())
            for (species, at), numbers in maps.items():
                if recorded.issuperset(at) and species in run.indexes["species"]:
                    means = run["abundance"].sel(species=species, step=list(at)).to_numpy().mean(0)
                    values[numbers] = means.ravel()[cells[numbers]]
            if in_tonnes.any():
                values[in_tonnes] *= run[SITE_AREA].to_numpy().ravel()[cells[in_tonnes]]
        yield place, values


def _cells(run: xr.Dataset, survey: Survey, observations: list[Observation]) -> NDArray[np.intp]:
    names = run["site"].to_numpy().tolist() if "site" in run.dims else []
    number, space = {name: n for n, name in enumerate(names)}, space_of(run)
    found = np.array([number.get(own.site, -1) for own in observations])
    for own in (own for own in observations if own.site not in number):
        if not (own.point and space):
            advice = suggest(own.site, names) if names else "On a grid, give `x` and `y`."
            raise survey.fault(own, f"the landscape has no site {own.site!r}. {advice}")
        if survey.in_degrees and not space.crs:
            raise survey.fault(own, "the landscape has no coordinate system. Give `x` and `y`.")
    if space and (points := [own.point for own in observations if own.site not in number]):
        system = CRS.from_epsg(4326) if survey.in_degrees else None
        found[found < 0] = cells_of_points(np.array(points), system, space)
    outside = np.isnan(run["abundance"].variable[0, 0].to_numpy()).ravel()
    for own, cell in zip(observations, found, strict=True):
        if cell < 0 or outside[cell]:
            raise survey.fault(own, "this place is outside the landscape. Leave out the row.")
    return found
