"""The rule's probabilities as arrays, for records and analyses. Kernels never store them."""

import networkx as nx
import numpy as np

from models.foodweb.structure import is_basal, link_ends, sum_by_species
from models.habitat import BIRTH, CAPACITY, NATURAL_DEATH, PREDATION, Habitat
from models.self_organized.settings import CAPACITY_SLACK
from models.state import Floats

MEANINGS = {
    "birth_probability": "Bp, the probability of a birth",
    "predation_probability": "Dp, the probability of death if hunted",
    "natural_death_probability": "NDp, the probability of a natural death",
    "carrying_capacity": "CC, the count at which births and arrivals stop",
}


def probabilities(
    web: nx.DiGraph, habitat: Habitat, count: Floats, safety: bool, whole: bool, pooled: bool
) -> dict[str, Floats]:
    """Bp, Dp, NDp and CC as (species, site), with disturbances but before suitability."""
    resource, consumer = link_ends(web)
    basal = is_basal(web)[:, None]

    def over_prey(values: Floats) -> Floats:
        return sum_by_species(consumer, values[resource], len(web))

    def disturbed(chance: Floats, kind: int) -> Floats:
        return np.minimum(chance.clip(0, 1) * habitat.factor(kind), 1)

    hunters = sum_by_species(resource, count[consumer], len(web))
    total = count.sum(axis=0)
    share, threat = _ratio(count, total), _ratio(hunters, total)
    safe = 1 - threat
    birth = (1 - share) * np.where(basal, 1, over_prey(share * safe)) * safe
    want = share * over_prey((1 - share) * threat)
    if pooled:
        capacity = over_prey(count) / np.maximum(over_prey(hunters), 1)
    else:
        capacity = over_prey(count / np.maximum(hunters, 1))
    capacity = np.where(basal, habitat.capacity * habitat.factor(CAPACITY), capacity)
    values = (
        disturbed(birth, BIRTH),
        disturbed(np.where(basal, 1, want * safe), PREDATION),
        disturbed(want * safe if safety else want, NATURAL_DEATH),
        np.floor(capacity + CAPACITY_SLACK) if whole else capacity,
    )
    return dict(zip(MEANINGS, values, strict=True))


def expected_kills(web: nx.DiGraph, count: Floats, chances: dict[str, Floats]) -> Floats:
    """Each link's part in the deaths: N(s) ρ(c) (1 − NDp(c)) ρ(s) Dp(s) / food(c)."""
    resource, consumer = link_ends(web)
    share = _ratio(count, count.sum(axis=0))
    food = sum_by_species(consumer, share[resource], len(web))
    effort = _ratio(share * (1 - chances["natural_death_probability"]), food)
    return (count * share * chances["predation_probability"])[resource] * effort[consumer]


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
