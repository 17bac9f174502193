"""A run's kilometres and years, for its opening lines."""

from collections import defaultdict

import numpy as np

from lattice.cli.options import option_facts
from lattice.errors import some
from lattice.movement.by_distance.dispersal import Dispersal, dispersals_of
from lattice.movement.by_distance.jumps.laws import law_of
from lattice.space.grid import Grid
from lattice.space.ground import cells_of, nearest_distances
from lattice.texts import number
from lattice.world.rules.model_time import model_time_facts
from lattice.world.rules.zones import runs_in_years
from lattice.world.world import World
from models.context import YEAR_SECONDS
from models.state import Floats

_MOST_LINES = 40
_STAYS = "stays where it is"


def scale_facts(world: World) -> list[tuple[str, str]]:
    """The size of a site, the length of a step, and each species' reach, where they are known."""
    facts, land, scenario = [], world.landscape, world.scenario
    if land.areas is not None and isinstance(land.space, Grid):
        sides = (
            np.broadcast_to(s, land.inside.shape)[land.inside] for s in cells_of(land.space)[:2]
        )
        facts.append(("Cell", "{} km wide and {} km high".format(*map(_span, sides))))
    elif land.areas is not None and scenario.migration.by_distance:
        apart = f", {_span(nearest_distances(land.space, land.inside))} km from the nearest other"
        facts.append(("Patch", f"{_span(land.areas)} km²" + apart * (land.sites > 1)))
    if scenario.step_length or runs_in_years([zone.model for zone in world.zones]):
        years, every = world.clock.seconds / YEAR_SECONDS, scenario.migration.every
        moves = f", and movement comes every {_years(years * every)}" * (every > 1)
        facts.append(("Step length", _years(years) + moves))
    facts += model_time_facts(scenario) + option_facts(world.zones)
    if scenario.migration.by_distance:
        alike = defaultdict(list)
        for name, own in dispersals_of(world.web).items():
            alike[_reach(own)].append(name)
        lines = [
            f"{some(names, 8 if reach == _STAYS else _MOST_LINES)}: {reach}"
            for reach, names in alike.items()
        ]
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = ["and more, whose traits are in community.nc"]
        facts += [("" if number else "Reach", line) for number, line in enumerate(lines)]
    return facts


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys(number(end) for end in (values.min(), values.max())))


def _years(years: float) -> str:
    return f"{number(years)} year" + "s" * (years != 1)


def _reach(own: Dispersal) -> str:
    ways = []
    if own.diffusion:
        ways.append(f"walks {number(own.yearly_walk)} km in a year")
    if own.drift:
        ways.append(f"drifts with {number(100 * own.drift)}% of the current")
    if own.jumps_a_year:
        law = law_of(own)
        mean = f"{number(law.mean)} km, " * (law.kernel != "linear")
        ways.append(f"jumps {mean}at most {number(law.cut)} km, {number(own.jumps_a_year)}× a year")
    return "; ".join(ways) or _STAYS
