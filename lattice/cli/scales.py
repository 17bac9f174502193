"""A run's kilometres and years, for its opening lines."""

from collections import defaultdict

import numpy as np

from lattice.cli.options import option_facts
from lattice.errors import counted, some
from lattice.movement.by_distance.dispersal import Dispersal, dispersals_of
from lattice.movement.by_distance.jumps.laws import law_of
from lattice.space.grid import Grid
from lattice.space.ground import cells_of, nearest_distances
from lattice.texts import number
from lattice.world.migration.seasons import month_span
from lattice.world.review.outlook import Outlook, outlooks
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
        facts += _reach_facts(world) + _barrier_facts(world) + _journey_facts(world)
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
    """A line for each group of species that move alike."""
    alike = defaultdict(list)
    for name, dispersal in dispersals_of(world.web).items():
        alike[_reach(dispersal, "seasons" in world.web.nodes[name])].append(name)
    lines = [
        f"{some(names, 8 if reach == _STAYS else _MOST_LINES)}: {reach}"
        for reach, names in alike.items()
    ]
    return _listed("Reach", lines, "and more, whose traits are in community.nc")


def _barrier_facts(world: World) -> list[tuple[str, str]]:
    lines = []
    for (barrier, _, gaps), table in zip(
        world.barriers, world.scenario.barriers or (), strict=True
    ):
        alike = defaultdict(list)
        for name, resistance in zip(world.web, barrier.resistance, strict=True):
            if resistance:
                alike[f"{number(resistance)} km" if resistance < np.inf else "closed"].append(name)
        terms = [f"{term} for {some(names)}" for term, names in alike.items()] or ["no resistance"]
        extent = counted(len(np.unique(barrier.cuts.face)), "face")
        if len(gaps):
            extent += f", {counted(len(gaps), 'gap')} of {table.gap_width:g} km"
        lines.append(f"{barrier.name} ({extent}): {some(terms)}")
    return _listed("Barrier", lines, "and more, whose resistances are in community.nc")


def _journey_facts(world: World) -> list[tuple[str, str]]:
    names, lines = list(world.web), []
    for outlook in outlooks(world, world.start.unused) if world.seasons else ():
        season = outlook.season
        spells = (month_span(spell) for spell in season.spells())
        when = " and ".join(spells) or "all year"
        if outlook.step > 1:
            when += f", from step {outlook.step:,}"
        lines.append(f"{names[season.species]}, {when}: {_journey(outlook)}")
    return _listed("Journey", lines, "and more")


def _journey(outlook: Outlook) -> str:
    if np.isnan(outlook.mean):
        return "no way" if outlook.stranded.any() else "at first nobody is outside the range"
    days = f"{number(outlook.mean)} days on average, at most {number(outlook.longest)}"
    if not outlook.dying:
        return days
    return f"{days}; about {number(100 * outlook.dying)}% die on the way, barriers aside"


def _listed(label: str, lines: list[str], rest: str) -> list[tuple[str, str]]:
    """Lines of which only the first has a label. `rest` stands for those that are too many."""
    if len(lines) > _MOST_LINES:
        lines = [*lines[:_MOST_LINES], rest]
    return [("" if place else label, line) for place, line in enumerate(lines)]


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys(number(end) for end in (values.min(), values.max())))


def _years(years: float) -> str:
    return "1 year" if years == 1 else f"{number(years)} years"


def _reach(dispersal: Dispersal, travels: bool) -> str:
    ways = []
    if travels:
        ways.append(f"travels {number(dispersal.travel_speed)} km a day")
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
