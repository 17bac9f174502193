"""The allometric consumer-resource model at one site: from a herbivore's mass to its fate."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lattice.analysis.sites import described
from lattice.errors import LatticeError, model_faults
from lattice.scenario.schema import checked, rule_settings
from lattice.theory.site import Site
from models.consumer_resource import rates as model
from models.consumer_resource.encounter import Encounter
from models.consumer_resource.nutritional import state_densities, state_rates
from models.consumer_resource.rule import ConsumerResource
from models.rule import YEAR
from models.state import Floats

#: Those of the authors' line, in grams.
USUAL_MASSES = np.logspace(1, 7, 61)
VARIED = ("resource_growth", "capacity", "reproduction", "yield", "maintenance", "starvation")
_MEANINGS = {
    "reproduction": ("reproduction λ", "s-1"),
    "starvation": ("starvation σ", "s-1"),
    "maintenance": ("maintenance ρ", "s-1"),
    "yield": ("yield Y", "1"),
    "survivorship": ("mortality of ageing μ", "s-1"),
    "predation": ("predation w β", "s-1"),
    "harvest": ("harvest ξ", "s-1"),
    "resource": ("resource R", "g m-2"),
    "consumer": ("consumer C", "g m-2"),
    "density": ("individuals", "m-2"),
    "stable": ("whether small perturbations die away", "1"),
    "eigenvalue": ("largest real part of the Jacobian's eigenvalues", "s-1"),
    "recovery": ("recovery from hunger", "s-1"),
    "mortality": ("death of the hungry", "s-1"),
    "full": ("full individuals", "m-2"),
    "hungry": ("hungry individuals", "m-2"),
    "hunters": ("hunters", "m-2"),
}


class ConsumerResourceModel:
    """One herbivore and its resource. Masses are in grams, areas in m², and rates per second.

    Args:
        capacity: k, in g/m².
        **keys: those of `[model]`, such as `growth="saturating"`, `survivorship=True`,
            `predation=0.37`, `harvest=1e-9` or `constants={"fecundity": 3}`.

    Methods that take `masses` use 61 from 10 g to 10 tonnes by default.
    """

    def __init__(self, *, capacity: float = ConsumerResource.default_capacity, **keys: Any) -> None:
        self._keys = keys | {"rule": "consumer-resource"}
        self._settings: ConsumerResource = checked(rule_settings, self._keys, "model")
        fields = {name: getattr(self._settings, name) for name in self._settings.site_fields}
        for name, value in fields.items():
            if not (isinstance(value, int | float) and value >= 0):
                raise LatticeError(f"`{name}` must be one number, and not negative.")
        self._alpha, self._harvest = fields.values()
        if not (
            isinstance(capacity, int | float | np.number)
            and 0 < capacity < np.inf
            and self._alpha > 0
        ):
            raise LatticeError("`capacity` and `resource_growth` must be above 0.")
        self._k, self._form = float(capacity), self._settings.growth

    def rates(self, masses: ArrayLike = USUAL_MASSES) -> xr.Dataset:
        """Every rate against mass. A mortality that is switched off is 0."""
        mass, rates = self._rates(masses)
        values = dict(zip(_MEANINGS, rates[:4], strict=False)) | self._mortalities(rates)
        return _by_mass(mass, values)

    def steady_state(self, masses: ArrayLike = USUAL_MASSES) -> xr.Dataset:
        """The steady state and its stability. Where the herbivore cannot persist, its density is 0.

        The attributes `slope` and `density_at_1g` give the line of log density on log mass.
        """
        mass, rates = self._rates(masses)
        found = model.steady_state(rates, self._form, self._alpha, self._k, self._mortality(rates))
        values = {
            "resource": found.resource,
            "consumer": found.consumer,
            "density": found.consumer / mass,
        }
        values |= {"stable": found.eigenvalue.real < 0, "eigenvalue": found.eigenvalue.real}
        return _by_mass(mass, values).assign_attrs(fitted_line(mass, values["density"]))

    def series(self, mass: float, years: ArrayLike, resource: float, consumer: float) -> xr.Dataset:
        """R and C in g/m² at the given `years`, from a start at the first."""
        keys = {"web": {"chain": 2}, "species": {"s2": {"body_mass": mass}}, "model": self._keys}
        path = Site(keys, {"capacity": self._k}).follow(
            np.array([resource, consumer], float), years, YEAR
        )
        values = {"resource": path[:, 0], "consumer": path[:, 1], "density": path[:, 1] / mass}
        variables = {name: described("year", v, *_MEANINGS[name]) for name, v in values.items()}
        return xr.Dataset(variables, {"year": np.asarray(years, float)})

    def sensitivity(
        self,
        masses: ArrayLike = USUAL_MASSES,
        draws: int = 5000,
        spread: float = 0.5,
        seed: int = 1,
    ) -> xr.Dataset:
        """The fitted line with α, k, λ, Y, ρ and σ each times U(1 − spread, 1 + spread).

        `correlation` has Pearson's r of each factor with the slope and the intercept, in log10.
        """
        mass, rates = self._rates(masses)
        if not (0 < spread < 1 and 3 <= draws <= 1e8 / len(mass)):
            raise LatticeError(
                "`spread` must lie between 0 and 1, and `draws` from 3 to a million."
            )
        factors = np.random.default_rng(seed).uniform(1 - spread, 1 + spread, (draws, len(VARIED)))
        alpha, k, birth, yields, upkeep, hunger = factors.T[..., None]
        varied = rates._replace(
            reproduction=rates.reproduction * birth,
            yields=rates.yields * yields,
            maintenance=rates.maintenance * upkeep,
            starvation=rates.starvation * hunger,
            predation_load=rates.predation_load / (yields * k),
        )
        given = (self._alpha * alpha, self._k * k, self._mortality(varied))
        line = np.array(_fit(mass, model.steady_densities(varied, self._form, *given)[1] / mass))
        fitted = np.isfinite(line[0])
        pearson = np.full((2, len(VARIED)), np.nan)
        if fitted.sum() > 2:
            pearson = np.corrcoef(line[:, fitted], factors[fitted].T)[:2, 2:]
        variables = {
            "factor": (("draw", "parameter"), factors),
            "slope": ("draw", line[0]),
            "intercept": ("draw", line[1]),
            "correlation": (("term", "parameter"), pearson),
        }
        return xr.Dataset(variables, {"parameter": list(VARIED), "term": ["slope", "intercept"]})

    def viable_masses(self) -> list[tuple[float, float]]:
        """The ranges of mass that persist, between 1 g and the starvation limit."""
        from scipy.optimize import brentq

        def margin(log_mass: Any) -> Any:
            _, rates = self._rates(np.exp(log_mass))
            spare = 1 - self._mortality(rates) / model.greatest_growth(rates, self._form)
            return spare.reshape(np.shape(log_mass))

        grid = np.linspace(0, np.log(model.largest_mass(self._settings.constants)) - 1e-9, 2000)
        viable = margin(grid) > 0
        turns = [brentq(margin, *grid[i : i + 2]) for i in np.flatnonzero(np.diff(viable))]
        ends = np.exp([*grid[:1][viable[:1]], *turns, *grid[-1:][viable[-1:]]]).tolist()
        return list(zip(ends[::2], ends[1::2], strict=True))

    def extinction_harvest(self, masses: ArrayLike = USUAL_MASSES) -> xr.DataArray:
        """The harvest ξ that drives each mass extinct, in place of this model's own."""
        mass, rates = self._rates(masses)
        others = self._mortality(rates) - self._mortalities(rates)["harvest"]
        spare = np.maximum(model.greatest_growth(rates, self._form) - others, 0)
        return _by_mass(mass, {"harvest": spare})["harvest"]

    def encounter_harvest(
        self, hunters: float, masses: ArrayLike = USUAL_MASSES, **encounter: float
    ) -> xr.DataArray:
        """ξ = success · H · 2 d · √(v_H² + v²), for H `hunters` a square metre.

        `encounter` takes `success`, `hunter_speed`, and `detection` and `speed` with their
        `_exponent`s of mass. The defaults are illustrative, not measured.
        """
        if not 0 <= hunters < np.inf:
            raise LatticeError(f"hunters = {hunters}: it must not be negative.")
        mass, _ = self._rates(masses)
        swept = checked(lambda keys: Encounter(**keys), encounter, "encounter").swept(mass)
        return _by_mass(mass, {"harvest": hunters * swept})["harvest"]

    def extinction_hunters(
        self, masses: ArrayLike = USUAL_MASSES, **encounter: float
    ) -> xr.DataArray:
        """The hunters a square metre whose harvest by encounter drives each mass extinct."""
        needed = self.extinction_harvest(masses) / self.encounter_harvest(1, masses, **encounter)
        return _by_mass(needed["mass"].to_numpy(), {"hunters": needed.to_numpy()})["hunters"]

    def nutritional_states(self, masses: ArrayLike = USUAL_MASSES) -> xr.Dataset:
        """Rates and steady state of the model that this one collapses, with `slope` as above.

        It is that of Yeakel, Kempes and Redner (2018), which has no further mortality. Its
        `starvation` is the rate of growing hungry, and `mortality` of dying of it.
        """
        mass, _ = self._rates(masses)
        rates = state_rates(mass, self._settings.constants, self._settings.yield_form)
        full, hungry, resource = state_densities(rates, self._alpha, self._k)
        values = dict(zip(rates._fields[:4], rates, strict=False))
        values |= {"full": full / mass, "hungry": hungry / mass, "density": (full + hungry) / mass}
        found = _by_mass(mass, values | {"resource": resource})
        return found.assign_attrs(fitted_line(mass, values["density"]))

    def _rates(self, masses: ArrayLike) -> tuple[Floats, model.Rates]:
        mass = np.asarray(masses, float).ravel()
        if not len(mass):
            raise LatticeError("Give at least one mass.")
        with model_faults():
            return mass, model.rates_of(mass, self._settings)

    def _mortalities(self, rates: model.Rates) -> dict[str, Floats]:
        predation, harvest = rates.predation_load / self._k, rates.harvest_share * self._harvest
        return {"survivorship": rates.survivorship, "predation": predation, "harvest": harvest}

    def _mortality(self, rates: model.Rates) -> Any:
        return sum(self._mortalities(rates).values())


def fitted_line(mass: Floats, density: Floats) -> dict[str, float]:
    """Least squares in logarithms, over the densities above 0. NaN with fewer than two masses."""
    slope, intercept = _fit(mass, density)
    return {"slope": float(slope), "density_at_1g": float(10**intercept)}


def _fit(mass: Floats, density: Floats) -> tuple[Floats, Floats]:
    """Along the last axis."""
    alive, x = density > 0, np.log10(mass)
    y = np.log10(density, out=np.zeros(density.shape), where=alive)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean_x, mean_y = (alive * x).sum(-1) / alive.sum(-1), y.sum(-1) / alive.sum(-1)
        away = alive * (x - mean_x[..., None])
        slope = np.where(
            np.abs(away).max(-1) > 1e-9, (away * y).sum(-1) / (away**2).sum(-1), np.nan
        )
    return slope, mean_y - slope * mean_x


def _by_mass(mass: Floats, values: dict[str, Floats]) -> xr.Dataset:
    variables = {name: described("mass", v, *_MEANINGS[name]) for name, v in values.items()}
    return xr.Dataset(variables, {"mass": described("mass", mass, "adult body mass", "g")})
