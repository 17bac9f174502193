"""Journeys that outlast their seasons, that kill most, or that some cannot make."""

from collections.abc import Iterator

import numpy as np

from lattice.errors import about_some, counted
from lattice.texts import number
from lattice.world.review.outlook import outlooks
from lattice.world.world import World
from models.state import Floats

_DAYS_A_MONTH = 365 / 12


def review_journeys(world: World, start: Floats) -> Iterator[str]:
    """The notes."""
    yield from about_some(
        [
            name
            for name, traits in world.web.nodes(data=True)
            if "seasons" not in traits and {"travel_speed", "travel_mortality"} & set(traits)
        ],
        "A travel_speed or a travel_mortality has no effect without `seasons`: {}.",
    )
    if not world.seasons:
        return
    names = list(world.web)
    yield from about_some(
        list(dict.fromkeys(names[s.species] for s in world.seasons if world.narrow[s.species])),
        "Travellers cross a `narrow` class of cover where its pixels happen to be thinnest, which "
        "draws false corridors for: {}. To map those, give the roads as [[barriers]].",
    )
    for outlook in outlooks(world, start):
        season = outlook.season
        key = season.key if outlook.step == 1 else f"{season.key}, from step {outlook.step:,}"
        days = _DAYS_A_MONTH * min(map(len, season.spells()), default=np.inf)
        if outlook.longest > days:
            yield (
                f"{key}: the journey takes {number(outlook.mean)} days on average and up to "
                f"{number(outlook.longest)}, and outlasts its season of {days:.0f}. Those who are "
                "late stop on the way."
            )
        if outlook.dying > 0.5:
            yield (
                f"{key}: about {number(100 * outlook.dying)}% die on the way. `travel_mortality` "
                "is the rate for one day."
            )
        if sites := np.count_nonzero(outlook.stranded):
            origin = f"the range of {outlook.origin.key}" if outlook.origin else "the start"
            place = world.landscape.name_site(int(outlook.stranded.argmax()))
            yield (
                f"{key}: no way leads there from {counted(sites, 'site')} of {origin}, such as "
                f"{place}. That is {number(100 * outlook.stranded.sum())}% of the travellers."
            )
