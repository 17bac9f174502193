"""Rates from masses and traits. Both functional responses come to one form, for a link j → i:

effort_i = B_i / (hunger_i + crowding_i B_i + Σ_k saturation_ik B_k^h)
i gains  gain_ij B_j^h effort_i,  and j loses  loss_ij B_j^h effort_i

Powers are taken by `float_power`, whose bits do not depend on how many members there are.
"""

from collections.abc import Iterable
from functools import reduce
from itertools import compress
from typing import NamedTuple

import networkx as nx
import numpy as np

from models.bioenergetic.allometries import ALLOMETRIES
from models.bioenergetic.settings import BioenergeticSettings
from models.errors import ModelError
from models.foodweb.generators import ricker_kernel
from models.foodweb.structure import is_basal, link_ends, trophic_levels
from models.foodweb.traits import link_values, trait_values
from models.members import require_sound, shared
from models.state import Floats


class Parameters(NamedTuple):
    """The rates of each species, and of each link in the order of `web.edges`."""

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
        rates = _scaled(settings, web) if settings.is_scaled else _unscaled(settings, web)
    _require_finite(
        web, [rates.growth, rates.metabolism, rates.capacity, rates.hunger, rates.crowding]
    )
    _require_finite(web.edges, [rates.saturation, rates.gain, rates.loss])
    return rates


def _require_finite(owners: Iterable[object], rates: list[Floats]) -> None:
    """Refuse the first species or link that has a rate which is not finite."""
    is_finite = reduce(np.logical_and, map(np.isfinite, rates))
    if is_finite.ndim > 1:
        require_sound(is_finite.all(axis=1))
    elif not is_finite.all():
        faulty = list(owners)[is_finite.argmin()]
        raise ModelError(
            f"the rates of {faulty!r} are not finite. Check the masses, and give an "
            "`attack_rate` to a link whose handling time is 0."
        )


def _scaled(settings: BioenergeticSettings, web: nx.DiGraph) -> Parameters:
    """The rates relative to the growth of the smallest producer."""
    producer = is_basal(web)
    _, consumer = link_ends(web)
    mass = body_masses(web, settings.mass_ratio)
    smallest = (mass[..., producer] if producer.any() else mass).min(axis=-1, keepdims=True)
    pace = np.float_power(mass / smallest, -0.25)
    vertebrate = [kind == "vertebrate" for _, kind in web.nodes(data="metabolic_type")]
    a = np.where(vertebrate, settings.a_vertebrate, settings.a_invertebrate)
    a = np.where(producer, 0.0 if settings.a_producer is None else settings.a_producer, a)
    y = np.where(vertebrate, settings.y_vertebrate, settings.y_invertebrate)

    r, x, c, e = _with_traits(settings, web, pace, a * pace)
    y = trait_values(web, "max_consumption", y)
    k = np.ones(len(web))
    b0 = trait_values(web, "half_saturation", settings.half_saturation)
    if settings.functional_response == "bioenergetic":
        omega = link_values(web, "preference", 1 / np.bincount(consumer)[consumer])
        gain = (x * y)[..., consumer] * omega
        hunger = np.float_power(b0, settings.hill)
        return Parameters(
            growth=r,
            metabolism=x,
            capacity=k,
            hunger=hunger,
            crowding=c * hunger,
            saturation=omega,
            gain=gain,
            loss=gain / e,
            feeding_follows_metabolism=True,
        )
    allometric = settings.classical_rates == "allometric"
    handling = e / (x * y)[..., consumer] if allometric else 1 / y[..., consumer]
    handling = link_values(web, "handling_time", handling)
    attack = link_values(web, "attack_rate", 1 / (b0[..., consumer] * handling))
    return Parameters(
        growth=r,
        metabolism=x,
        capacity=k,
        hunger=np.ones(len(web)),
        crowding=c,
        saturation=handling * attack,
        gain=e * attack,
        loss=attack,
        feeding_follows_metabolism=allometric,
    )


def _unscaled(settings: BioenergeticSettings, web: nx.DiGraph) -> Parameters:
    """The rates from the power laws in `[model.constants]`."""
    producer = is_basal(web)
    resource, consumer = link_ends(web)
    constants = dict(settings.constants)
    mass = body_masses(web, settings.mass_ratio)

    def of_species(law: str) -> Floats:
        return constants[law] * np.float_power(mass, constants[f"{law}_exponent"])

    def of_links(law: str) -> Floats:
        of_eater = np.float_power(mass, constants[f"{law}_consumer_exponent"])
        of_food = np.float_power(mass, constants[f"{law}_resource_exponent"])
        return constants[law] * of_eater[..., consumer] * of_food[..., resource]

    unit = settings.constants.time_unit
    burning = np.where(producer, of_species("producer_metabolism"), of_species("metabolism"))
    r, x, c, e = _with_traits(settings, web, of_species("growth") * unit, burning * unit)
    share = 1 / np.bincount(consumer)[consumer] if settings.constants.split_effort else 1.0
    search = link_values(web, "preference", share) * size_match(settings, web)
    capture = np.where(producer[resource], of_links("grazing"), of_links("attack"))
    attack = link_values(web, "attack_rate", search * capture / mass[..., consumer] * unit)
    handling = link_values(web, "handling_time", of_links("handling") * mass[..., consumer] / unit)
    return Parameters(
        growth=r,
        metabolism=x,
        capacity=np.float_power(mass, settings.constants.capacity_exponent),
        hunger=np.ones(len(web)),
        crowding=c,
        saturation=handling * attack,
        gain=e * attack,
        loss=attack,
        feeding_follows_metabolism=False,
    )


def _with_traits(
    settings: BioenergeticSettings, web: nx.DiGraph, growth: Floats, metabolism: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """r, x, c and e, where the traits of species and links replace the model's values."""
    producer = is_basal(web)
    resource, _ = link_ends(web)
    respires = ~producer | settings.producers_respire
    efficiency = np.where(producer[resource], settings.e_herbivore, settings.e_carnivore)
    return (
        np.where(producer, trait_values(web, "growth_rate", growth), 0),
        np.where(respires, trait_values(web, "metabolic_rate", metabolism), 0),
        trait_values(web, "interference", _interference(settings, web)),
        link_values(web, "efficiency", efficiency),
    )


def size_match(settings: BioenergeticSettings, web: nx.DiGraph) -> Floats:
    """L of each link, under an unscaled allometry."""
    constants = settings.constants
    resource, consumer = link_ends(web)
    mass = body_masses(web, settings.mass_ratio)
    ratio = mass[..., consumer] / mass[..., resource]
    return ricker_kernel(ratio, constants.optimal_ratio, constants.ricker_width)


def body_masses(web: nx.DiGraph, ratio: float) -> Floats:
    """Each species' mass as given, or else Z^(level − 1), with Z the `ratio`."""
    if shared(np.atleast_1d(np.equal(ratio, 1))).item():
        return trait_values(web, "body_mass", 1.0)
    levels = trophic_levels(web)
    steps_up = np.array([levels.get(name, np.nan) - 1 for name in web])
    mass = trait_values(web, "body_mass", np.float_power(ratio, steps_up))
    if unknown := list(compress(web, shared(np.isnan(mass)))):
        raise ModelError(
            f"`mass_ratio` needs trophic levels, and no chain links these species to a producer: "
            f"{', '.join(unknown[:20])}. Give each a `body_mass`."
        )
    return mass


def _interference(settings: BioenergeticSettings, web: nx.DiGraph) -> Floats:
    """Each species' c, from one number, a list or a table by species."""
    interference = settings.interference
    if isinstance(interference, dict):
        if unknown := set(interference) - set(web):
            raise ModelError(f"`interference` names {min(unknown)!r}, which is not in the web.")
        default = 0 if settings.is_scaled else ALLOMETRIES[settings.allometry].keys["interference"]
        interference = [interference.get(name, default) for name in web]
    if isinstance(interference, list) and len(interference) != len(web):
        raise ModelError(f"`interference` has {len(interference)} values for {len(web)} species.")
    return np.array(interference, float) * np.ones(len(web))
