"""How a rule's `model_time`, which mostly has no unit, fits a run that has one."""

from collections.abc import Iterator

from lattice.errors import Findings
from lattice.scenario.schema import Scenario, zone_models
from lattice.scenario.time_keys import step_seconds
from lattice.world.rules.zones import runs_in_years, zone_key
from models.context import YEAR_SECONDS
from models.contracts.dynamics import ModelTime
from models.rule import Rule

_UNITS = {"year": YEAR_SECONDS, "day": 86400, "hour": 3600, "second": 1}


def counts_seconds(model: Rule) -> bool:
    """Whether a rule has a model time whose rates are in real time."""
    time = model.model_time
    return time is not None and time.unit_seconds is not None


def settle_steps(scenario: Scenario, findings: Findings) -> Scenario:
    """The scenario in which `step_length` has set the step of each rule that counts seconds."""
    if not (scenario.step_length or runs_in_years(zone_models(scenario))):
        return scenario
    seconds = step_seconds(scenario.step_length)
    inherited = None  # a zone may have taken this from `[model]`, and has no way to leave it out
    if scenario.model.model_time and not counts_seconds(scenario.model):
        inherited = scenario.model.duration(seconds)

    def settled(number: int, model: Rule | None) -> Rule | None:
        time = model.model_time if model else None
        if model is None or time is None or time.unit_seconds is None:
            return model
        length = seconds / time.unit_seconds
        is_given = time.key in model.model_fields_set
        if is_given and model.duration(seconds) not in (length, inherited):  # a record has both
            findings.faults.append(
                f"{zone_key(number, f'model.{time.key}')}: under {time.real_because}, "
                "`step_length` sets the length of a step. Leave out one of the two."
            )
        return model.model_copy(update={time.key: length})

    zones = [
        zone.model_copy(update={"model": settled(number, zone.model)})
        for number, zone in enumerate(scenario.zones, start=1)
    ]
    return scenario.model_copy(update={"model": settled(0, scenario.model), "zones": zones})


def model_time_facts(scenario: Scenario) -> list[tuple[str, str]]:
    """What a unit of each model time comes to, for a run's opening lines."""
    facts = (
        f"one unit of the {model.rule} rule's time is {unit}"
        for model, _, unit in _model_times(scenario)
    )
    return [("Model time", fact) for fact in dict.fromkeys(facts)]


def note_model_time(scenario: Scenario) -> Iterator[str]:
    """Whoever has not set a rule's own step may think that `step_length` sets the rates."""
    for model, time, unit in _model_times(scenario):
        if time.key not in model.model_fields_set and not counts_seconds(model):
            table = "[model]" if model is scenario.model else "its zone"
            yield (
                f"One unit of the {model.rule} rule's time is {unit} here, since a step takes "
                f"`{time.key}` = {getattr(model, time.key):g} of them whatever its `step_length`. "
                f"Set `{time.key}` in {table} to {time.meaning}."
            )


def _model_times(scenario: Scenario) -> Iterator[tuple[Rule, ModelTime, str]]:
    """Each zone's rule whose model time comes to a real one, and the length of its unit."""
    timed = scenario.step_length and (scenario.start or scenario.migration.by_distance)
    seconds = step_seconds(scenario.step_length)
    for model in zone_models(scenario):
        time = model.model_time
        if time and (timed or time.unit_seconds):
            yield model, time, _spelt(time.unit_seconds or seconds / model.duration(seconds))


def _spelt(seconds: float) -> str:
    """For example '1 year' or '2.5 days'."""
    unit = next((unit for unit, length in _UNITS.items() if seconds >= length), "second")
    count = float(f"{seconds / _UNITS[unit]:.3g}")
    return f"1 {unit}" if count == 1 else f"{count:g} {unit}s"
