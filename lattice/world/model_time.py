"""What the bioenergetic rule's time, which has no unit, comes to in a run that has one."""

from collections.abc import Iterator, Sequence

from lattice.scenario.schema import Scenario
from lattice.scenario.time_keys import step_seconds
from lattice.world.zones import zone_models
from models.bioenergetic.rule import Bioenergetic
from models.rule import YEAR

_UNITS = {"year": YEAR, "day": 86400, "hour": 3600, "second": 1}


def _timeless(scenario: Scenario) -> Sequence[Bioenergetic]:
    """Those zones' rules, if a step has a length that means something."""
    timed = scenario.step_length and (scenario.start or scenario.migration.by_distance)
    return [model for model in zone_models(scenario) if timed and isinstance(model, Bioenergetic)]


def _unit(scenario: Scenario, model: Bioenergetic) -> str:
    seconds = step_seconds(scenario.step_length) / model.dt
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
        if "dt" not in model.model_fields_set:
            yield (
                f"One unit of the bioenergetic rule's time is {_unit(scenario, model)} here, since "
                "a step takes `dt` = 1 of them whatever its `step_length`. Set `dt` in [model] to "
                "the smallest producer's growth rate in a step."
            )
