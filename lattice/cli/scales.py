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
    scenario = world.scenario
    facts = _site_facts(world)
    if scenario.step_length or runs_in_years(world.models):
        years, every = world.clock.seconds / YEAR_SECONDS, scenario.migration.every
        moves = f", and movement comes every {_years(years * every)}" if every > 1 else ""
        facts.append(("Step length", _years(years) + moves))
    facts += model_time_facts(scenario) + option_facts(world.zones)
    if scenario.migration.by_distance:
        facts += _reach_facts(world)
    return facts


def _site_facts(world: World) -> list[tuple[str, str]]:
    land = world.landscape
    if land.areas is None:
        return []
    if isinstance(land.space, Grid):
        cells = cells_of(land.space)
        width, height = (
            _span(np.broadcast_to(side, land.inside.shape)[land.inside])
            for side in (cells.width, cells.height)
        )
        return [("Cell", f"{width} km wide and {height} km high")]
    if not world.scenario.migration.by_distance:
        return []
    fact = f"{_span(land.areas)} km²"
    if land.sites > 1:
        fact += f", {_span(nearest_distances(land.space, land.inside))} km from the nearest other"
    return [("Patch", fact)]


def _reach_facts(world: World) -> list[tuple[str, str]]:
    """A line for each group of species that move alike. Only the first has a label."""
    alike = defaultdict(list)
    for name, dispersal in dispersals_of(world.web).items():
        alike[_reach(dispersal)].append(name)
    lines = [
        f"{some(names, 8 if reach == _STAYS else _MOST_LINES)}: {reach}"
        for reach, names in alike.items()
    ]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = ["and more, whose traits are in community.nc"]
    return [("Reach", lines[0]), *(("", line) for line in lines[1:])]


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys(number(end) for end in (values.min(), values.max())))


def _years(years: float) -> str:
    return "1 year" if years == 1 else f"{number(years)} years"


def _reach(dispersal: Dispersal) -> str:
    ways = []
    if dispersal.diffusion:
        ways.append(f"walks {number(dispersal.yearly_walk)} km in a year")
    if dispersal.drift:
        ways.append(f"drifts with {number(100 * dispersal.drift)}% of the current")
    if dispersal.jumps_a_year:
        law = law_of(dispersal)
        mean = "" if law.kernel == "linear" else f"{number(law.mean)} km, "
        rate = number(dispersal.jumps_a_year)
        ways.append(f"jumps {mean}at most {number(law.cut)} km, {rate}× a year")
    return "; ".join(ways) or _STAYS
