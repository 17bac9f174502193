"""The habitat as a species meets it: its capacity, suitability, mortality and disturbances."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from models.foodweb.traits import trait_values
from models.habitat import ALL_SUITABLE, CAPACITY, HARMLESS, Habitat
from models.kernels.jit import inlined
from models.kernels.lanes import LANES, Reals, full, load, minimum, prefetch
from models.state import Floats


class Hardship(NamedTuple):
    """The mortality that a rule adds: stress (1 − u) + background death."""

    stress: float
    background_death: Floats  #: by species


def hardship_of(web: nx.DiGraph, stress: float) -> Hardship:
    """From a web's traits and a rule's `stress`."""
    return Hardship(1.0 * stress, trait_values(web, "background_death"))


@inlined
def background_death(hardship: Hardship, habitat: Habitat, s: int, site: int) -> Reals:
    """That of species s, with what the sites add to it."""
    row = habitat.mortality_row[np.uint64(s)]
    if row == HARMLESS:
        return full(hardship.background_death[s])
    return load(habitat.mortality, row, site) + hardship.background_death[s]


@inlined
def is_choosy(habitat: Habitat, s: int) -> bool:
    """Whether the suitability of species s may be below 1 anywhere."""
    return habitat.suitability_row[np.uint64(s), 0] != ALL_SUITABLE


@inlined
def suitability(habitat: Habitat, s: int, site: int) -> Reals:
    """u of species s."""
    if not is_choosy(habitat, s):
        return full(1.0)
    row = habitat.suitability_row[np.uint64(s), 0]
    second_row = habitat.suitability_row[np.uint64(s), 1]
    prefetch(habitat.suitability, row, site + 2 * LANES)  # more streams than the processor follows
    u = load(habitat.suitability, row, site)
    if second_row != ALL_SUITABLE:
        prefetch(habitat.suitability, second_row, site + 2 * LANES)
        second_u = load(habitat.suitability, second_row, site)
        u = minimum(u, second_u) if habitat.takes_least else u * second_u
    third_row = habitat.suitability_row[np.uint64(s), 2]
    if third_row != ALL_SUITABLE:
        u *= load(habitat.suitability, third_row, site)
    return u


@inlined
def is_disturbed(habitat: Habitat, kind: int, s: int) -> bool:
    """Whether a multiplier of species s may differ from 1 anywhere."""
    return habitat.factor_row[np.uint64(s), kind] != 0


@inlined
def factor(habitat: Habitat, kind: int, s: int, site: int) -> Reals:
    """A multiplier of species s."""
    return load(habitat.factors, habitat.factor_row[np.uint64(s), kind], site)


@inlined
def site_capacity(habitat: Habitat, s: int, site: int) -> Reals:
    """The site's capacity for a basal species."""
    capacity = load(habitat.capacity, 0, site)
    if is_disturbed(habitat, CAPACITY, s):
        return capacity * factor(habitat, CAPACITY, s, site)
    return capacity


@inlined
def largest_capacity(habitat: Habitat, site: int) -> Reals:
    """That of any site of the landscape."""
    return load(habitat.largest_capacity, min(site // LANES, len(habitat.largest_capacity) - 1), 0)
