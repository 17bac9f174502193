"""Rates from masses and traits. Both functional responses come to one form, for a link j → i:

effort_i = B_i / (hunger_i + crowding_i B_i + Σ_k saturation_ik B_k^h)
i gains  gain_ij B_j^h effort_i,  and j loses  loss_ij B_j^h effort_i
"""

from typing import NamedTuple

import networkx as nx
import numpy as np

from models.bioenergetic.allometries import ALLOMETRIES
from models.bioenergetic.settings import BioenergeticSettings
from models.errors import ModelError
from models.foodweb.generators import ricker_kernel
from models.foodweb.structure import is_basal, link_ends, trophic_levels
from models.foodweb.traits import link_values, trait_values
from models.state import Floats


class Parameters(NamedTuple):
    """By species, and by link in the order of `web.edges`."""

    growth: Floats  #: r; 0 for a consumer
    metabolism: Floats  #: x
    capacity: Floats  #: a producer's K over the site's capacity
    hunger: Floats
    crowding: Floats
    saturation: Floats
    gain: Floats
    loss: Floats
    feeding_follows_metabolism: bool  #: whether warmth speeds up feeding as it does x


def parameters(settings: BioenergeticSettings, web: nx.DiGraph) -> Parameters:
    """Work out every rate, or raise a `ModelError`."""
    with np.errstate(all="ignore"):
        found = (_scaled if settings.is_scaled else _unscaled)(settings, web)
    for values, owners in ((found[:5], list(web)), (found[5:8], list(web.edges))):
        if len(odd := np.flatnonzero(~np.isfinite(values).all(axis=0))):
            raise ModelError(
                f"the rates of {owners[odd[0]]!r} are not finite. Check the masses, and give an "
                "`attack_rate` to a link whose handling time is 0."
            )
    return found


def _scaled(settings: BioenergeticSettings, web: nx.DiGraph) -> Parameters:
    producer, (_, consumer) = is_basal(web), link_ends(web)
    mass = body_masses(web, settings.mass_ratio)
    pace = (mass / (mass[producer] if producer.any() else mass).min()) ** -0.25
    vertebrate = [kind == "vertebrate" for _, kind in web.nodes(data="metabolic_type")]
    a = np.where(vertebrate, settings.a_vertebrate, settings.a_invertebrate)
    a = np.where(producer, settings.a_producer or 0.0, a)
    y = np.where(vertebrate, settings.y_vertebrate, settings.y_invertebrate)

    r, x, c, e = _with_traits(settings, web, pace, a * pace)
    y, k = trait_values(web, "max_consumption", y), np.ones(len(web))
    b0 = trait_values(web, "half_saturation", settings.half_saturation)
    if settings.functional_response == "bioenergetic":
        omega = link_values(web, "preference", 1 / np.bincount(consumer)[consumer])
        gain, hunger = (x * y)[consumer] * omega, b0**settings.hill
        return Parameters(r, x, k, hunger, c * hunger, omega, gain, gain / e, True)
    allometric = settings.classical_rates == "allometric"
    handling = e / (x * y)[consumer] if allometric else 1 / y[consumer]
    handling = link_values(web, "handling_time", handling)
    attack = link_values(web, "attack_rate", 1 / (b0[consumer] * handling))
    return Parameters(
        r, x, k, np.ones(len(web)), c, handling * attack, e * attack, attack, allometric
    )


def _unscaled(settings: BioenergeticSettings, web: nx.DiGraph) -> Parameters:
    producer, (resource, consumer) = is_basal(web), link_ends(web)
    constants, mass = dict(settings.constants), body_masses(web, settings.mass_ratio)

    def of_species(law: str) -> Floats:
        return constants[law] * mass ** constants[f"{law}_exponent"]

    def of_links(law: str) -> Floats:
        of_eater = constants[law] * mass[consumer] ** constants[f"{law}_consumer_exponent"]
        return of_eater * mass[resource] ** constants[f"{law}_resource_exponent"]

    unit = settings.constants.time_unit
    burning = np.where(producer, of_species("producer_metabolism"), of_species("metabolism"))
    r, x, c, e = _with_traits(settings, web, of_species("growth") * unit, burning * unit)
    share = 1 / np.bincount(consumer)[consumer] if settings.constants.split_effort else 1.0
    search = link_values(web, "preference", share) * size_match(settings, web)
    capture = np.where(producer[resource], of_links("grazing"), of_links("attack"))
    attack = link_values(web, "attack_rate", search * capture / mass[consumer] * unit)
    handling = link_values(web, "handling_time", of_links("handling") * mass[consumer] / unit)
    k = mass**settings.constants.capacity_exponent
    return Parameters(r, x, k, np.ones(len(web)), c, handling * attack, e * attack, attack, False)


def _with_traits(
    settings: BioenergeticSettings, web: nx.DiGraph, growth: Floats, metabolism: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """r, x, c and e, where the traits of species and links replace the model's values."""
    producer, (resource, _) = is_basal(web), link_ends(web)
    respires = ~producer | settings.producers_respire
    usual = np.where(producer[resource], settings.e_herbivore, settings.e_carnivore)
    return (
        np.where(producer, trait_values(web, "growth_rate", growth), 0),
        np.where(respires, trait_values(web, "metabolic_rate", metabolism), 0),
        trait_values(web, "interference", _interference(settings, web)),
        link_values(web, "efficiency", usual),
    )


def size_match(settings: BioenergeticSettings, web: nx.DiGraph) -> Floats:
    """L of each link, under an unscaled allometry."""
    constants, (resource, consumer) = settings.constants, link_ends(web)
    mass = body_masses(web, settings.mass_ratio)
    ratio = mass[consumer] / mass[resource]
    return ricker_kernel(ratio, constants.optimal_ratio, constants.ricker_width)


def body_masses(web: nx.DiGraph, ratio: float) -> Floats:
    """As given, or else Z^(level − 1)."""
    levels = {} if ratio == 1 else trophic_levels(web)
    steps_up = np.array([levels.get(name, np.nan) - 1 for name in web])
    mass = trait_values(web, "body_mass", 1.0 if ratio == 1 else ratio**steps_up)
    if unknown := [name for name, value in zip(web, mass, strict=True) if np.isnan(value)]:
        raise ModelError(
            f"`mass_ratio` needs trophic levels, and no chain links these species to a producer: "
            f"{', '.join(unknown[:20])}. Give each a `body_mass`."
        )
    return mass


def _interference(settings: BioenergeticSettings, web: nx.DiGraph) -> Floats:
    given = settings.interference
    if isinstance(given, dict):
        if unknown := set(given) - set(web):
            raise ModelError(f"`interference` names {min(unknown)!r}, which is not in the web.")
        usual = 0 if settings.is_scaled else ALLOMETRIES[settings.allometry].keys["interference"]
        given = [given.get(name, usual) for name in web]
    if isinstance(given, list) and len(given) != len(web):
        raise ModelError(f"`interference` has {len(given)} values for {len(web)} species.")
    return np.broadcast_to(np.array(given, float), len(web))
