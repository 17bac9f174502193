"""Members with other links among the same species, as one web that has the links of all.

A link that a member lacks has the weight 0 in its lane, which changes no bit of any sum.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.bioenergetic.kernels import BioenergeticModel
from models.bioenergetic.option_kernels import OwnLinks
from models.foodweb.links import Adjacency, adjacency
from models.ode.integrators import Equations
from models.state import Floats


def on_one_web(of_members: Sequence[Equations]) -> Sequence[Equations]:
    """The members' equations, with the same links in all."""
    models: list[BioenergeticModel] = [equations.model for equations in of_members]
    codes = [_codes(model.prey) for model in models]
    if all(np.array_equal(links, codes[0]) for links in codes):
        return of_members
    species = len(models[0].growth)
    consumer, resource = np.divmod(np.unique(np.concatenate(codes)), species)
    prey, _ = adjacency(consumer, resource, species)
    predators, _ = adjacency(resource, consumer, species)
    is_producer = np.array([np.diff(model.prey.start) == 0 for model in models])
    producers = np.flatnonzero(is_producer.any(axis=0)).astype(np.uint32)
    of_prey, of_predators = _codes(prey), _codes(predators)

    def widened(model: BioenergeticModel, produces: NDArray[np.bool_]) -> BioenergeticModel:
        eats = np.isin(of_prey, _codes(model.prey), kind="table")
        feeds = np.isin(of_predators, _codes(model.predators), kind="table")
        return model._replace(
            prey=prey,
            predators=predators,
            saturation=_placed(model.saturation, eats),
            gain=_placed(model.gain, eats),
            loss=_placed(model.loss, feeds),
            pools=model.pools and model.pools._replace(producers=producers),
            own_links=OwnLinks(1.0 * produces, 1.0 * eats, 1.0 * feeds),
        )

    return [
        equations._replace(model=widened(equations.model, produces))
        for equations, produces in zip(of_members, is_producer, strict=True)
    ]


def _codes(links: Adjacency) -> NDArray[Any]:
    """A number for each link. They rise in the order of its places."""
    species = len(links.start) - 1
    return np.repeat(np.arange(species) * species, np.diff(links.start)) + links.species


def _placed(values: Floats, places: NDArray[np.bool_]) -> Floats:
    spread = np.zeros(len(places))
    spread[places] = values
    return spread
