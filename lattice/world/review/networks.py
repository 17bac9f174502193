"""What a user should know of movement along a network's ways."""

import numpy as np

from lattice.scenario.schema import Scenario, zone_models
from lattice.space.landscape import Landscape
from lattice.space.network import Network

#: A patch with so many times the usual number of ways is a hub.
_HUB = 3


def note_dilution(scenario: Scenario, landscape: Landscape) -> list[str]:
    """Diffusion and the smooth form divide every way's flow by the network's largest degree."""
    settings, space = scenario.migration, landscape.space
    if not isinstance(space, Network) or settings.by_distance or not settings.active:
        return []
    smooth = any(settings.is_smooth(model.well_mixed) for model in zone_models(scenario))
    degrees = np.bincount(space.among(landscape.inside)[0])
    if not (degrees.any() and (smooth or settings.diffusion)):
        return []
    usual = np.median(degrees[degrees > 0])
    if landscape.degree < _HUB * usual:
        return []
    return [
        f"landscape.network: {landscape.name_site(int(degrees.argmax()))} has {landscape.degree:,} "
        f"links, where {usual:g} is usual. {'Migration' if smooth else 'Diffusion'} along any link "
        f"is divided by {landscape.degree:,}, however far from that patch, and so is "
        f"{landscape.degree / usual:,.0f} times slower than among usual patches alone. To avoid "
        "that, give the patches coordinates and the species a `jump_distance`."
    ]
