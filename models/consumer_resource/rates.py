"""The rates of these equations, from body mass. All take arrays of masses.

dC/dt = [λ φ(R) − σ (1 − R/k) − μ − w β − ξ] C
dR/dt = α R (1 − R/k) − [λ φ(R) / Y + ρ] C
"""

from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.consumer_resource.constants import Constants
from models.consumer_resource.settings import ConsumerResourceSettings
from models.errors import ModelError
from models.foodweb.structure import link_ends
from models.foodweb.traits import trait_values
from models.state import Floats

#: φ = r / (base + bend r), with r = R / k.
GROWTH_FORMS = {"linear": (0.5, 0.0), "saturating": (0.5, 1.0), "proportional": (1.0, 0.0)}


class Growth(NamedTuple):
    """The growth curve m(t) = M u⁴, where 1 − u falls as exp(−pace t)."""

    mass: Floats
    metabolic_constant: float
    pace: Floats

    def time(self, start: ArrayLike, end: ArrayLike, power: int = 0) -> Floats:
        """∫ u^power dt between two shares of the adult mass."""
        first, last = np.power(start, 0.25), np.power(end, 0.25)
        series = sum((last**n - first**n) / n for n in range(1, power + 1))
        return (np.log((1 - first) / (1 - last)) - series) / self.pace

    def cost(self, start: ArrayLike, end: ArrayLike, form: str) -> Floats:
        """∫ m dt, as in the authors' figures, or the energy ∫ B0 m^¾ dt."""
        if form == "mass":
            return self.mass * self.time(start, end, 4)
        return self.metabolic_constant * self.mass**0.75 * self.time(start, end, 3)


def growth_curve(mass: Floats, metabolic_constant: float, energy: float) -> Growth:
    """The curve of an animal that pays `energy` for a gram."""
    return Growth(mass, metabolic_constant, metabolic_constant / energy / (4 * mass**0.25))


def birth_share(mass: Floats, c: Constants) -> Floats:
    """m0 / M."""
    return c.birth_mass * mass ** (c.birth_mass_exponent - 1)


def reserves(mass: Floats, c: Constants) -> tuple[Floats, Floats]:
    """The shares of the mass that are fat and muscle."""
    return c.fat * mass ** (c.fat_exponent - 1), c.muscle * mass ** (c.muscle_exponent - 1)


def burning_time(mass: Floats, share: Floats, c: Constants) -> Floats:
    """Seconds without food until a share of the mass is gone."""
    return -(mass**0.25) * np.log1p(-share) * c.starvation_energy / c.metabolic_constant


def maintenance(mass: Floats, c: Constants) -> Floats:
    """The grams of resource that keep up a gram of consumer for a second."""
    return c.metabolic_constant * mass**-0.25 / c.energy_density


def _life(
    mass: Floats, metabolic_constant: float, food_energy: ArrayLike, form: str, c: Constants
) -> tuple[Floats, Floats]:
    """The rate of reproduction λ and the yield Y, from the growth between birth and maturity."""
    curve = growth_curve(mass, metabolic_constant, c.synthesis_energy)
    youth = (birth_share(mass, c), c.maturity)
    return np.log(c.fecundity) / curve.time(*youth), mass * food_energy / curve.cost(*youth, form)


class Rates(NamedTuple):
    """Per second, but for the yield. A mortality that is switched off is 0."""

    reproduction: Floats  #: λ
    starvation: Floats  #: σ
    maintenance: Floats  #: ρ
    yields: Floats  #: Y
    survivorship: Floats  #: μ
    predation_load: Floats  #: w β k, since β falls as 1 / k
    harvest_share: Floats  #: ξ / ξ0


def rates_of(mass: Floats, settings: ConsumerResourceSettings) -> Rates:
    """Every rate, or a `ModelError` for a mass that has none."""
    c, form = settings.constants, settings.yield_form
    require_masses(mass, c)
    reproduction, yields = _life(mass, c.metabolic_constant, c.energy_density, form, c)
    survivorship = predation_load = np.zeros_like(mass)
    with np.errstate(all="ignore"):
        if settings.survivorship:
            survivorship = _survivorship(mass, settings)
        if settings.predation:
            predation_load = settings.predation * _predator_need(mass, form, c) / yields
        rates = Rates(
            reproduction=reproduction,
            starvation=1 / burning_time(mass, np.add(*reserves(mass, c)), c),
            maintenance=maintenance(mass, c),
            yields=yields,
            survivorship=survivorship,
            predation_load=predation_load,
            harvest_share=(mass / settings.harvest_reference_mass) ** settings.harvest_exponent,
        )
    for name, values in rates._asdict().items():
        sound = (values >= 0) & (values < np.inf)
        if not sound.all():
            raise ModelError(
                f"at a mass of {mass[~sound].flat[0]:g} g, these settings make {name} negative or "
                "infinite. Use milder ones."
            )
    return rates


def link_rates(settings: ConsumerResourceSettings, web: nx.DiGraph) -> Rates:
    """The rates of each link's consumer, as columns."""
    _, consumer = link_ends(web)
    return rates_of(trait_values(web, "body_mass")[consumer, None], settings)


def _survivorship(mass: Floats, settings: ConsumerResourceSettings) -> Floats:
    """Gompertz mortality, averaged over a life: q0 (exp(qa T) − 1) / (qa T)."""
    c = settings.constants
    initial = settings.cohort_multiplier * c.cohort_mortality * mass**c.cohort_mortality_exponent
    ageing = settings.actuarial_multiplier * c.actuarial_rate * mass**c.actuarial_rate_exponent
    ageing = np.maximum(ageing * c.lifespan * mass**c.lifespan_exponent, 1e-300)
    return initial * np.expm1(ageing) / ageing


def _predator_need(prey: Floats, form: str, c: Constants) -> Floats:
    """λ_P P / Y_P: the prey that the predators' growth takes, in g/m²/s."""
    mass = 1000 * np.exp(c.predator_mass_intercept) * (prey / 1000) ** c.predator_mass_exponent
    fat, bone = c.prey_fat * prey**c.prey_fat_exponent, c.skeleton * prey**c.skeleton_exponent
    energy = (c.fat_energy * fat + c.lean_energy * (prey - fat - bone)) / prey
    reproduction, yields = _life(mass, c.predator_metabolic_constant, energy, form, c)
    return reproduction * c.predator_density * mass**c.predator_density_exponent / yields


def has_rates(mass: Floats, c: Constants) -> NDArray[np.bool_]:
    """Whether a mass is born below maturity, and starves before it has burnt all of itself."""
    with np.errstate(all="ignore"):
        return (mass > 0) & (birth_share(mass, c) < c.maturity) & (np.add(*reserves(mass, c)) < 1)


def largest_mass(c: Constants) -> float:
    """The starvation limit in grams, just inside. It is 1e12 if the constants set none below."""
    low, high = 1.0, 1e12
    for _ in range(60):
        middle = np.sqrt(low * high)
        if has_rates(np.array(middle), c):
            low = middle
        else:
            high = middle
    return float(low)


def require_masses(mass: Floats, c: Constants) -> None:
    """Refuse the first mass that has no rates."""
    sound = has_rates(mass, c)
    if sound.all():
        return
    refused = mass[~sound].flat[0]
    if not refused > 0:
        raise ModelError(f"a mass of {refused:g} g is impossible. It must be above 0.")
    if refused < 1:
        raise ModelError(f"a mass of {refused:g} g is too small: it would be born full-grown.")
    raise ModelError(
        f"a mass of {refused:g} g is past the starvation limit of {largest_mass(c):.4g} g, where "
        "fat and muscle would outweigh the animal. Masses are in grams."
    )
