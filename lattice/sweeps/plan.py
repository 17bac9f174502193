"""The runs that a `[sweep]` table asks for."""

import hashlib
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.engine.processes import Process
from lattice.errors import Findings, LatticeError, require_known
from lattice.inputs.cache import InputCache
from lattice.limits import MAX_COMBINATIONS, MAX_RUNS, SHARED_INPUT_BYTES
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import FORMS
from lattice.scenario.loading import Draft, Loaded, Source, load, read_keys
from lattice.scenario.paths import assign_all, path_of, web_source
from lattice.scenario.resolving import resolved
from lattice.scenario.schema import Scenario, checked
from lattice.scenario.sweep_keys import SampleSettings, SweepSettings
from lattice.sweeps.balancing import balanced_samples
from lattice.sweeps.designs import make_design
from lattice.sweeps.overlaps import Factor, check_overlaps, replaced_tables
from lattice.sweeps.own_values import OwnValues
from lattice.sweeps.sampling import BALANCED, SCALES, TABLE, Design

BASE_CASE, CONTROL = "base", "control"
_WHOLE_RANGE = " Write its range as { whole = [low, high] }."
_RUN_NAME = re.compile(r"(.+?)(?:-s(\d+))?-r(\d+)")
# A table with one of these keys is a whole field, and not a way to its keys.
_FIELD_KEYS = {
    key for form in FORMS for key, known in form.model_fields.items() if known.is_required()
}


class Job(NamedTuple):
    """One run."""

    name: str  #: of its folder. It stays the same when cases, values or replicates are added
    place: tuple[int, ...]  #: along the summary's dimensions
    overrides: dict[str, Any]
    control: "Job | None" = None  #: whose spin-up it starts from
    is_reviewed: bool = False  #: whether its world is looked over, for the notes of its cell
    number: int = -1  #: in the `Schedule`


def cell_name(run: str) -> str | None:
    """The name of the cell to which a run of this name belongs, if it is a run's name."""
    return parts[0] if (parts := name_parts(run)) else None


def name_parts(run: str) -> tuple[str, int, int] | None:
    """That, with the run's sample and replicate."""
    match = _RUN_NAME.fullmatch(run)
    return (match[1], int(match[2] or 0), int(match[3])) if match else None


@dataclass(frozen=True)
class Plan:
    """A scenario's keys, and what is varied over them."""

    draft: Draft
    settings: SweepSettings
    cases: dict[str, dict[str, Any]]
    vary: dict[str, list[Any]]
    design: Design | None
    base: Loaded  #: the scenario with nothing varied, less any key that is only sound with that
    processes: list[Process]
    notes: list[str]

    @property
    def process_names(self) -> list[str]:
        return [process.name for process in self.processes]

    @property
    def shape(self) -> tuple[int, ...]:
        samples = [self.design.size] if self.design else []
        return (len(self.cases), *map(len, self.vary.values()), *samples, self.settings.replicates)

    @property
    def has_table(self) -> bool:
        """Whether the samples are given, and not drawn."""
        return bool(self.design and self.design.method == TABLE)

    @property
    def control(self) -> str:
        """The case that others are set against."""
        return CONTROL if CONTROL in self.cases else next(iter(self.cases))

    @cached_property
    def averages_whole_years(self) -> bool:
        """Whether the means of all runs are of whole years, since some species has seasons."""
        return self.settings.window is None and any(
            traits.seasons
            for _, scenario, _ in self.outlines
            for traits in scenario.species.values()
        )

    @cached_property
    def outlines(self) -> list[tuple[Job, Scenario, list[str]]]:
        """Each cell with its scenario and its faults, for only the first of any varied numbers."""
        sizes = (1 if are_numbers(values) else len(values) for values in self.vary.values())
        outlines = []
        for place in product(range(len(self.cases)), *map(range, sizes)):
            cell, findings = self.cell(place), Findings()
            scenario = load(self.draft, cell.overrides, findings).scenario
            outlines.append((cell, scenario, findings.faults))
        return outlines

    @cached_property
    def cells(self) -> list[Job]:
        """Each case with each combination of values, before samples and replicates."""
        return list(map(self.cell, product(*map(range, self.shape[: 1 + len(self.vary)]))))

    def cell(self, place: tuple[int, ...]) -> Job:
        """The cell at a place. Sampled keys have their typical values."""
        case = list(self.cases)[place[0]]
        values = {key: self.vary[key][n] for key, n in zip(self.vary, place[1:], strict=True)}
        exact = json.dumps([case, resolved(values)], sort_keys=True, default=str)
        words = "_".join([case, *map(label, values.values())])
        stem = re.sub(r"[^A-Za-z0-9._]+", "-", words)[:60].strip("-.") or "case"
        name = f"{stem}-{hashlib.sha256(exact.encode()).hexdigest()[:8]}"
        return Job(name, place, self.cases[case] | values | self._typical)

    @cached_property
    def _typical(self) -> dict[str, Any]:
        return self.design.typical if self.design else {}

    def run_name(self, cell: Job, sample: int, replicate: int) -> str:
        return f"{cell.name}-s{sample}-r{replicate}" if self.design else f"{cell.name}-r{replicate}"

    def samples(self, seed: int, count: int | None = None) -> tuple[dict[str, NDArray], int]:
        """Each sampled key's values, or at least their first `count`, and how many were drawn."""
        if not self.design:
            return {}, 0
        if self.design.method != BALANCED:
            return self.design.draw(seed), self.design.size
        control = self.control_of(self.cells[0]).overrides
        return balanced_samples(self.draft, control, self.design, seed, count or self.design.size)

    def samples_of(self, cell: Job, count: int) -> Iterator[dict[str, Any]]:
        """A cell's keys with each of some samples in place of the typical one."""
        samples, _ = self.samples(self.base.scenario.seed or 0, count)
        # A table may be sorted, so that its first rows are all alike.
        rows = np.random.default_rng(0).permutation(self.shape[-2]) if self.has_table else None
        for sample in range(count) if rows is None else rows[:count]:
            yield cell.overrides | {key: values[sample].item() for key, values in samples.items()}

    def control_of(self, cell: Job) -> Job:
        """The control's cell with the same varied values."""
        place = (list(self.cases).index(self.control), *cell.place[1:])
        return cell if place == cell.place else self.cell(place)


def are_numbers(values: Iterable[Any]) -> bool:
    """Whether all the values of a varied key are."""
    return all(type(value) in (int, float) for value in values)


def label(value: Any) -> str:
    """A varied value as text."""
    if isinstance(value, str) or (isinstance(value, float) and math.isinf(value)):
        return str(value)
    return json.dumps(resolved(value), default=str)


def make_plan(
    source: Source, overrides: Mapping[str, Any], processes: Sequence[Process] = ()
) -> Plan:
    """Refuse a faulty table, or a key that no scenario has. Other faults fail single runs."""
    notes: list[str] = []
    keys, path = read_keys(source, notes)
    if isinstance(source, Mapping) and _has_none(source.get("sweep")):
        raise LatticeError("sweep: None cannot take a key away. Leave it out, or give a value.")
    assign_all(keys, overrides)
    findings = Findings()
    draft = Draft(keys, (path or Path("sweep")).absolute(), InputCache(SHARED_INPUT_BYTES))
    with findings.about():
        if not isinstance(table := keys.pop("sweep", {}), dict):
            raise LatticeError("sweep: it must be a table.")
        settings = checked(lambda given: SweepSettings(**given), table, "sweep")
    findings.raise_faults(path)
    cases = {
        name: _each_once(_flattened(case), f"the case {name!r}", findings)
        for name, case in settings.cases.items()
    }
    vary = _each_once(_flattened(settings.vary), "`vary`", findings)
    plan = Plan(
        draft=draft,
        settings=settings,
        cases=cases or {BASE_CASE: {}},
        vary={key: _listed(values) for key, values in vary.items()},
        design=None,
        base=load(draft, {}, Findings()),
        processes=list(processes),
        notes=notes,
    )
    findings.faults += _faults(plan)
    findings.raise_faults(path)
    if settings.sample:
        plan = _with_design(plan, settings.sample, findings)
        findings.faults += _faults(plan)
        findings.raise_faults(path)
    _check_factors(plan, findings)
    findings.raise_faults(path)
    notes += [*_false_controls(plan), *findings.notes]
    for _, scenario, faults in plan.outlines:
        given = scenario.parameters or {}
        with findings.about("sweep"):  # a misspelt one would be varied to no effect
            require_known(given, plan.base.scenario.parameters or {}, "[parameters] has no")
        findings.faults += [fault for fault in faults if " is not a key." in fault]
    if plan.design and not (plan.has_table or findings.faults):
        findings.faults += _refused_ends(plan, plan.design)
    findings.raise_faults(path)
    return plan


def _each_once(
    settings: Iterable[tuple[str, Any]], table: str, findings: Findings
) -> dict[str, Any]:
    """The keys of a table, none of which may be another's in a second spelling."""
    by_path: dict[object, tuple[str, Any]] = {}
    for key, value in settings:
        if path_of(key) in by_path:
            findings.faults.append(f"sweep: {table} has {key} twice. Keep one.")
        by_path[path_of(key)] = key, value
    sources = sorted(set(filter(None, (web_source(key) for key, _ in by_path.values()))))
    if len(sources) > 1:
        findings.faults.append(f"sweep: {table} has web.{' and web.'.join(sources)}. Keep one.")
    return dict(by_path.values())


def _false_controls(plan: Plan) -> Iterator[str]:
    """A note for each case that is named like the control, and is not that."""
    for name in plan.cases:
        if name.strip().casefold() == CONTROL and name != plan.control:
            yield (
                f"sweep: the control is the case {plan.control!r}, and not {name!r}. For that, "
                f"name it {CONTROL!r}, or put it first."
            )


def _check_factors(plan: Plan, findings: Findings) -> None:
    """Check that cases, varied keys and sampled ones leave each other's work alone."""
    ranges = plan.design.ranges if plan.design else {}
    factors = [Factor("set by a case", list(plan.cases.values()))]
    for key, values in plan.vary.items():
        factors.append(Factor("varied", [{key: value} for value in values]))
    for key, span in ranges.items():
        factors.append(Factor("sampled", [{key: span.low}, {key: span.high}]))
    check_overlaps(plan.draft.keys, factors, findings)
    numbers = [key for key, values in plan.vary.items() if not isinstance(values[0], dict)]
    findings.notes += replaced_tables(plan.draft.keys, [*numbers, *ranges])


def _with_design(plan: Plan, settings: SampleSettings, findings: Findings) -> Plan:
    ranges = _each_once(_flattened(settings.ranges, _is_range), "`ranges`", findings)
    within = _each_once(_flattened(settings.within, _is_range), "`within`", findings)
    last = plan.cell(tuple(size - 1 for size in plan.shape[: 1 + len(plan.vary)]))
    cells = [*(cell for cell, _, _ in plan.outlines), last]
    values = OwnValues(plan.draft, [cell.overrides for cell in cells])
    design = make_design(settings, ranges, within, plan.base, values, findings)
    _each_once(design.ranges.items(), "`sample`", findings)
    return replace(plan, design=design)


def _refused_ends(plan: Plan, design: Design) -> Iterator[str]:
    """A range that reaches past what its key allows would fail run after run."""
    for share in (0, 1):
        findings = Findings()
        ends = {key: span.at(share).item() for key, span in design.ranges.items()}
        load(plan.draft, plan.cells[0].overrides | ends, findings)
        for fault in findings.faults:
            if any(f" = {end!r}: " in fault for end in ends.values()):
                whole = _WHOLE_RANGE if "whole number" in fault else ""
                yield f"sweep.sample: a range reaches {fault}{whole}"


def _is_field(table: dict[str, Any], place: tuple[str, ...]) -> bool:
    return bool(set(table) & _FIELD_KEYS) and (len(place) > 1 or "." in place[0])


def _is_range(table: dict[str, Any], place: tuple[str, ...]) -> bool:
    return bool(set(table) & {*SCALES, "uniform", "normal"}) and place != ("parameters",)


def _flattened(
    table: Mapping[str, Any],
    is_value: Callable[[dict[str, Any], tuple[str, ...]], bool] = _is_field,
    within: tuple[str, ...] = (),
) -> Iterator[tuple[str, Any]]:
    """TOML turns `migration.diffusion` into a table in a table, unless it is in quotes."""
    for key, value in table.items():
        place = (*within, key)
        if isinstance(value, dict) and value and not is_value(value, place):
            yield from _flattened(value, is_value, place)
        else:
            yield place[0] + ("." + key_path(place[1:]) if within else ""), value


def _has_none(value: Any) -> bool:
    return isinstance(value, Mapping) and any(v is None or _has_none(v) for v in value.values())


def _listed(values: Any) -> Any:
    listable = isinstance(values, range) or getattr(values, "ndim", 0) == 1
    return np.asarray(values).tolist() if listable else values


def _faults(plan: Plan) -> Iterator[str]:
    for key, values in plan.vary.items():
        if not (isinstance(values, list) and values):
            yield f"sweep.vary: {key} needs a list of values."
            return
        if len(set(map(label, values))) < len(values):
            yield f"sweep.vary: {key} has a value twice."
    if ("species",) in map(path_of, plan.vary):
        yield "sweep.vary: vary single traits, as in species.hare.mobility, or use `cases`."
    sampled: dict[str, Any] = plan.design.ranges if plan.design else {}
    if ("seed",) in map(path_of, chain(plan.vary, sampled, *plan.cases.values())):
        yield "sweep: `seed` cannot be varied. Each of the `replicates` has its own."
    if (runs := math.prod(plan.shape)) > MAX_RUNS:
        yield f"sweep: {runs:,} runs are past the limit of {MAX_RUNS:,}. Split it up."
    elif (cells := math.prod(plan.shape[: 1 + len(plan.vary)])) > MAX_COMBINATIONS:
        yield (
            f"sweep: {cells:,} combinations of cases and varied values are past the limit of "
            f"{MAX_COMBINATIONS:,}. Give them as the rows of sweep.sample.table."
        )
