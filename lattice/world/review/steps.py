"""Whether so long passes between two walks that they flatten the maps, and which step would do."""

import math
from collections.abc import Iterator, Sequence

from lattice.errors import some
from lattice.movement.by_distance.dispersal import Dispersal, dispersals_of
from lattice.scenario.time_keys import step_seconds
from lattice.space.grid import Grid
from lattice.world.migration.checks import years_between_moves
from lattice.world.review.edges import walkers_at_edges
from lattice.world.review.splitting import LinearWalker
from lattice.world.rules.model_time import counts_seconds
from lattice.world.rules.zones import zone_key
from lattice.world.world import World
from models.context import YEAR_SECONDS
from models.state import Floats

#: The shares of its contrast by which a map is off for a note, and may be with the advised step.
_NOTED, _MENDED = 0.1, 0.05
_STEP_LENGTHS = (
    *("100 years", "50 years", "20 years", "10 years", "5 years", "2 years", "1 year"),
    *("6 months", "3 months", "2 months", "1 month", "2 weeks", "1 week", "3 days", "1 day"),
    *("12 hours", "6 hours", "3 hours", "1 hour", "20 minutes", "5 minutes", "1 minute"),
)


def note_long_steps(world: World, start: Floats) -> Iterator[str]:
    """One note for all the walkers whose maps the step distorts."""
    grid = world.landscape.space
    if not (world.scenario.migration.by_distance and isinstance(grid, Grid)):
        return
    walkers = _walkers(world, start)
    if not (walkers and any(model.settles for model in world.models)):
        return
    years, names = years_between_moves(world.scenario), list(world.web)
    at_edges = walkers_at_edges(world, grid, walkers)
    errors = {species: walker.error(years) for species, walker in at_edges.items()}
    worst_first = sorted(errors, key=errors.__getitem__, reverse=True)
    noted = [f"{names[s]} ({_percent(errors[s])})" for s in worst_first if errors[s] > _NOTED]
    if noted:
        to_mend = [at_edges[species] for species in worst_first if errors[species] > _MENDED]
        yield (
            "The time between walks is too long, and flattens gradients. At an edge in the "
            f"habitat, a map is off by roughly this share of its contrast: {some(noted)}. "
            f"{_advice(world, to_mend)}"
        )


def _percent(share: float) -> str:
    return "over 100%" if share > 1 else f"{share:.0%}"


def _walkers(world: World, start: Floats) -> dict[int, Dispersal]:
    """Those that are there from the start, or are released. Seasonal migrants never settle."""
    released = {species for event in world.disturbances for species in event.add or ()}
    migrants = {season.species for season in world.seasons}
    return {
        species: dispersal
        for species, dispersal in enumerate(dispersals_of(world.web).values())
        if dispersal.diffusion
        and species not in migrants
        and (species in released or start[species].any())
    }


def _advice(world: World, walkers: list[LinearWalker]) -> str:
    """Walks in more of the steps if that is enough, and otherwise shorter steps."""
    scenario = world.scenario
    seconds, every = step_seconds(scenario.step_length), scenario.migration.every
    everies = [every >> halvings for halvings in range(1, every.bit_length())]
    lengths = [length for length in _STEP_LENGTHS if step_seconds(length) < seconds]
    intervals = [*(fewer * seconds for fewer in everies), *map(step_seconds, lengths)]
    choice = _first_that_mends(walkers, intervals)
    if choice is None:
        return "Not even a minute is short enough. Check the units of the rates, walks and cells."
    if choice < len(everies):
        return f"Set migration.every = {everies[choice]}."

    length = lengths[choice - len(everies)]
    share = step_seconds(length) / seconds
    keys = [f'step_length = "{length}"', f"steps = {math.ceil(round(scenario.steps / share, 6))}"]
    if every > 1:
        keys.append("migration.every = 1")
    for number, model in enumerate(world.models):
        if (time := model.model_time) and not counts_seconds(model):
            key = zone_key(number, f"model.{time.key}")
            keys.append(f"{key} = {model.duration(seconds) * share:.4g}")
    return (
        f"Set {', '.join(keys[:-1])} and {keys[-1]}, and rescale whatever else is counted in "
        "steps, such as a `trend`."
    )


def _first_that_mends(walkers: list[LinearWalker], intervals: Sequence[float]) -> int | None:
    """Among ever fewer seconds between walks, the place of the first that suits all walkers."""
    unmended = list(walkers)
    for place, seconds in enumerate(intervals):
        while unmended and unmended[0].error(seconds / YEAR_SECONDS) <= _MENDED:
            del unmended[0]
        if not unmended:
            return place
    return None
