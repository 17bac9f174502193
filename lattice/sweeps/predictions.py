"""What each run of a sweep would have shown to a survey."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pyproj import CRS

from lattice.analysis.on_ground import space_of
from lattice.analysis.time_axis import dates_of, to_the_minute
from lattice.errors import LatticeError, suggest
from lattice.inputs.maps.dates import YEAR_SPAN, position_of, spell
from lattice.inputs.maps.points import cells_of_points
from lattice.inputs.surveys.reading import Observation, Survey
from lattice.limits import REAL_BYTES, lack_of_memory
from lattice.results.dataset import open_run
from lattice.results.variables import BY_REGION, REGION, SITE_AREA, STOCK_TONNES
from lattice.sweeps.comparison import compared_along, run_folders
from lattice.sweeps.effects import holds_masses
from lattice.sweeps.plan import CONTROL
from lattice.sweeps.sampling import SAMPLE
from models.state import Floats

_RUNS = ("case", SAMPLE, "replicate")
_COPIES = 5  # of all predictions, that a calibration holds at one time
_UNEVEN_DAYS = 3  # by which positions and real days may disagree
_FINER = "Lower output.every, or leave out the row."


def predictions(summary: xr.Dataset, survey: Survey) -> tuple[Floats, Floats]:
    """The values as (sample, replicate, observation), and the step of each observation."""
    if varied := [d for d in compared_along(summary) if d != "case"]:
        dimension = varied[0]
        raise LatticeError(
            f"The sweep also varies {dimension}. Say which value was observed, as in "
            f"summary.sel({{{dimension!r}: {summary[dimension].to_numpy().tolist()[0]!r}}})."
        )
    summary = summary.squeeze([d for d in summary["error"].dims if d not in _RUNS])
    summary = summary.expand_dims([d for d in _RUNS if d not in summary.dims])
    rows = survey.observations
    shape = (summary.sizes[SAMPLE], summary.sizes["replicate"], len(rows))
    if lack := lack_of_memory(_COPIES * REAL_BYTES * math.prod(shape)):
        raise LatticeError(
            f"{len(rows):,} observations need {lack}. Sum them by year or by region."
        )
    finder = _Records(summary)
    records_at: dict[float, NDArray[np.intp]] = {}
    for row in rows:
        if row.time not in records_at:
            records_at[row.time] = finder.of(survey, row)
    steps = summary["step"].to_numpy()
    predicted = np.full(shape, np.nan)
    at_sites_by_case: dict[int, list[int]] = {}
    for numbers in _alike(rows):
        first = rows[numbers[0]]
        case = _case(summary, survey, first)
        if name := _series(summary, survey, first):
            times = [rows[number].time for number in numbers]
            course = _course(summary, name, case, first)
            means = {time: course[records_at[time]].mean(axis=0) for time in set(times)}
            predicted[..., numbers] = np.stack([means[time] for time in times], axis=-1)
        else:
            at_sites_by_case.setdefault(case, []).extend(numbers)
    for case, numbers in at_sites_by_case.items():
        wanted = [(rows[number], steps[records_at[rows[number].time]]) for number in numbers]
        for place, at_sites in _at_sites(summary.isel(case=case), survey, wanted):
            predicted[place][numbers] = at_sites
    step_at = {time: steps[records].mean() for time, records in records_at.items()}
    return predicted, np.array([step_at[row.time] for row in rows])


def _alike(rows: list[Observation]) -> Iterable[list[int]]:
    """The numbers of the observations that are set against one variable, of one species."""
    groups: dict[object, list[int]] = {}
    for number, row in enumerate(rows):
        subject = (row.species, row.kind, row.case, row.region, bool(row.site or row.point))
        groups.setdefault(subject, []).append(number)
    return groups.values()


def _course(summary: xr.Dataset, name: str, case: int, row: Observation) -> Floats:
    """A variable of an observation's species and region, as (record, sample, replicate)."""
    values = summary[BY_REGION[name]].sel({REGION: row.region}) if row.region else summary[name]
    values = values.isel(case=case).sel(species=row.species)
    return values.transpose("time", SAMPLE, "replicate").to_numpy()


def _case(summary: xr.Dataset, survey: Survey, observation: Observation) -> int:
    """The number of an observation's case. One that names none is of the control."""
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

    def of(self, survey: Survey, row: Observation) -> NDArray[np.intp]:
        steps, dates = self._steps, self._dates
        if survey.scale == "end":
            return np.array([len(steps) - 1])
        if survey.scale == "step" or (survey.scale == "number" and not len(dates)):
            records = np.flatnonzero(steps == row.time)
            when = f"of step {row.time:.0f}"
            span = f"step {steps[0]} to {steps[-1]}"
        elif not len(dates):
            raise survey.fault(row, "the runs have no dates. Give them a `start`, or use `step`.")
        elif survey.scale == "date":
            records = self._nearest(row.time)
            when = f"near {spell(row.time)}"
            span = f"{spell(dates[0])} to {spell(dates[-1])}"
        else:
            records = np.flatnonzero(dates // YEAR_SPAN == row.time)
            when = f"in {row.time:.0f}"
            span = f"{spell(dates[0])} to {spell(dates[-1])}"
        if not len(records):
            raise survey.fault(row, f"there is no record {when}. They run from {span}. {_FINER}")
        return records

    def _nearest(self, date: float) -> NDArray[np.intp]:
        """The one record that is nearest to a date, or none if it is over about half a step off."""
        away = np.abs(self._dates - date)
        a_step = np.ptp(self._dates) / max(np.ptp(self._steps), 1)
        reach = a_step / 2 + min(a_step / 2, _UNEVEN_DAYS)
        return np.flatnonzero((away == away.min()) & (away <= reach))[:1]


def _position(date: str) -> float:
    year, month, day, hour, minute = to_the_minute(date)
    return position_of(year, month, day) + (hour + minute / 60) / 24


def _series(summary: xr.Dataset, survey: Survey, row: Observation) -> str | None:
    """The variable of the summary that an observation is set against, or None for one at a site."""
    dense = holds_masses(summary)
    unit = summary.attrs["abundance_unit"]
    if row.kind == "tonnes" and STOCK_TONNES not in summary:
        advice = "Give the abundance" if row.site or row.point else "Give a `total`"
        raise survey.fault(row, f"the runs hold {unit}, and have no tonnes. {advice}.")
    if row.site or row.point:
        if dense and row.kind in ("amount", "total"):
            raise survey.fault(
                row,
                f"a site holds {unit}, and no count. Give that in a column `density`, or the "
                "site's count times the body mass in a column `tonnes`.",
            )
        if row.kind == "total" or (row.kind == "density" and unit == "individuals"):
            raise survey.fault(row, f"a site holds {unit}. Give those, in a column `count`.")
        return None
    if row.kind == "density" or (row.kind == "amount" and dense):
        whole = "`tonnes`" if STOCK_TONNES in summary else "a `total`"
        raise survey.fault(
            row,
            f"the runs hold {unit} at each site. Give this value a place, as `site` or `x` and "
            f"`y`, or give {whole} for the whole {'region' if row.region else 'landscape'}. "
            "If it is only in proportion to that, head its column `index`.",
        )
    return STOCK_TONNES if row.kind in ("tonnes", "index") and STOCK_TONNES in summary else "total"


def _at_sites(
    summary: xr.Dataset, survey: Survey, wanted: list[tuple[Observation, NDArray]]
) -> Iterator[tuple[tuple[int, ...], Floats]]:
    """Each sound run's (sample, replicate) in one case, and its values for what is `wanted`.

    That is some observations at sites, each with the steps over which its mean is taken.
    """
    if (folders := run_folders(summary)) is None:
        raise LatticeError(
            'Values at sites need the runs themselves: sweep into a folder, with keep = "runs".'
        )
    rows = [row for row, _ in wanted]
    by_map: dict[tuple[str, tuple[int, ...]], list[int]] = {}
    for number, (row, steps) in enumerate(wanted):
        by_map.setdefault((row.species, tuple(steps.tolist())), []).append(number)
    in_tonnes = np.array([row.kind == "tonnes" for row in rows])
    landscape = None  # the digest of the one in which `cells` were looked up
    cells = np.zeros(0, int)
    for place, folder in np.ndenumerate(folders.transpose(SAMPLE, "replicate").to_numpy()):
        if not folder:
            continue
        with open_run(folder) as run:
            if run.attrs["sites_sha256"] != landscape:
                landscape = run.attrs["sites_sha256"]
                cells = _cells(run, survey, rows)
            values = np.full(len(rows), np.nan)
            recorded = set(run["step"].to_numpy().tolist())
            for (species, at), numbers in by_map.items():
                if recorded.issuperset(at) and species in run.indexes["species"]:
                    means = run["abundance"].sel(species=species, step=list(at)).to_numpy().mean(0)
                    values[numbers] = means.ravel()[cells[numbers]]
            if in_tonnes.any():
                values[in_tonnes] *= run[SITE_AREA].to_numpy().ravel()[cells[in_tonnes]]
        yield place, values


def _cells(run: xr.Dataset, survey: Survey, rows: list[Observation]) -> NDArray[np.intp]:
    """Where each observation lies in a run's flattened maps, by its site's name or its point."""
    names = run["site"].to_numpy().tolist() if "site" in run.dims else []
    cell_of = {name: cell for cell, name in enumerate(names)}
    space = space_of(run)
    cells = np.array([cell_of.get(row.site, -1) for row in rows])
    unnamed = [row for row in rows if row.site not in cell_of]
    for row in unnamed:
        if not (row.point and space):
            advice = suggest(row.site, names) if names else "On a grid, give `x` and `y`."
            raise survey.fault(row, f"the landscape has no site {row.site!r}. {advice}")
        if survey.in_degrees and not space.crs:
            raise survey.fault(row, "the landscape has no coordinate system. Give `x` and `y`.")
    if space and unnamed:
        points = np.array([row.point for row in unnamed])
        system = CRS.from_epsg(4326) if survey.in_degrees else None
        cells[cells < 0] = cells_of_points(points, system, space)
    outside = np.isnan(run["abundance"].variable[0, 0].to_numpy()).ravel()
    for row, cell in zip(rows, cells, strict=True):
        if cell < 0 or outside[cell]:
            raise survey.fault(row, "this place is outside the landscape. Leave out the row.")
    return cells
