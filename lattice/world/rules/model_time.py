"""How the bioenergetic rule's time, which mostly has no unit, fits a run that has one."""

from collections.abc import Iterator, Sequence

from lattice.errors import Findings
from lattice.scenario.schema import Scenario, zone_models
from lattice.scenario.time_keys import step_seconds
from lattice.world.rules.zones import has_own_clock, zone_key
from models.bioenergetic.rule import Bioenergetic
from models.context import YEAR_SECONDS
from models.rule import Rule

_UNITS = {"year": YEAR_SECONDS, "day": 86400, "hour": 3600, "second": 1}


def counts_seconds(model: Rule) -> bool:
    """Whether a bioenergetic rule's rates are in real time."""
    return isinstance(model, Bioenergetic) and model.allometry == "binzer"


def settle_steps(scenario: Scenario, findings: Findings) -> Scenario:
    """The scenario in which `step_length` has set the `dt` of each rule that counts seconds."""
    timed = scenario.step_length or has_own_clock(zone_models(scenario))
    # A zone may have inherited this one, and would have no way to leave it out.
    shared = None if counts_seconds(scenario.model) else getattr(scenario.model, "dt", None)

    def settled(number: int, model: Rule | None) -> Rule | None:
        if not (timed and isinstance(model, Bioenergetic) and counts_seconds(model)):
            return model
        dt = step_seconds(scenario.step_length) / model.constants.time_unit
        if "dt" in model.model_fields_set and model.dt not in (dt, shared):  # a record has both
            findings.faults.append(
                f'{zone_key(number, "model.dt")}: under allometry = "binzer", `step_length` sets '
                "the length of a step. Leave out one of the two."
            )
        return model.model_copy(update={"dt": dt})

    zones = [
        zone.model_copy(update={"model": settled(number, zone.model)})
        for number, zone in enumerate(scenario.zones, start=1)
    ]
    return scenario.model_copy(update={"model": settled(0, scenario.model), "zones": zones})


def _timeless(scenario: Scenario) -> Sequence[Bioenergetic]:
    """Those zones' rules, if their time comes to something."""
    timed = scenario.step_length and (scenario.start or scenario.migration.by_distance)
    return [
        model
        for model in zone_models(scenario)
        if isinstance(model, Bioenergetic) and (timed or counts_seconds(model))
    ]


def _unit(scenario: Scenario, model: Bioenergetic) -> str:
    seconds = step_seconds(scenario.step_length) / model.dt
    seconds = model.constants.time_unit if counts_seconds(model) else seconds
    name = next((name for name, length in _UNITS.items() if seconds >= length), "second")
    count = float(f"{seconds / _UNITS[name]:.3g}")
    return f"{count:g} {name}" + "s" * (count != 1)


def model_time_facts(scenario: Scenario) -> list[tuple[str, str]]:
    """For a run's opening lines."""
    units = dict.fromkeys(_unit(scenario, model) for model in _timeless(scenario))
    return [("Model time", f"one unit of the bioenergetic rule's time is {unit}") for unit in units]


def note_model_time(scenario: Scenario) -> Iterator[str]:
    """Whoever has not set `dt` may think that `step_length` sets the rates."""
    for model in _timeless(scenario):
        if "dt" not in model.model_fields_set and not counts_seconds(model):
            whose = "the smallest producer" if model.is_scaled else "a producer of mass 1"
            yield (
                f"One unit of the bioenergetic rule's time is {_unit(scenario, model)} here, since "
                "a step takes `dt` = 1 of them whatever its `step_length`. Set `dt` in "
                f"{'[model]' if model is scenario.model else 'its zone'} to the growth rate of "
                f"{whose} in a step."
            )
