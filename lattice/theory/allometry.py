"""The allometric consumer-resource model at one site: from a herbivore's mass to its fate."""

from __future__ import annotations  # or `help` spells out each type at length

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lattice.analysis.sites import described
from lattice.errors import LatticeError, model_faults
from lattice.scenario.schema import checked, rule_settings
from lattice.theory.site import Site
from models.consumer_resource import steady
from models.consumer_resource.encounter import Encounter
from models.consumer_resource.nutritional import state_densities, state_rates
from models.consumer_resource.rates import Rates, largest_mass, rates_of
from models.consumer_resource.rule import ConsumerResource
from models.context import YEAR_SECONDS
from models.state import Floats


class _UsualMasses(np.ndarray):
    """So that `help` does not list all 61 in the signature of every method."""

    def __repr__(self) -> str:
        return "logspace(1, 7, 61)" if self is USUAL_MASSES else repr(np.asarray(self))


#: The masses of the authors' line, in grams.
USUAL_MASSES: Floats = np.logspace(1, 7, 61).view(_UsualMasses)
VARIED = ("resource_growth", "capacity", "reproduction", "yield", "maintenance", "starvation")
_MOST_DENSITIES = 10**8  # draws times masses, in a study of sensitivity
_SEARCHED_MASSES = 2000  # between which the ends of the viable ranges are sought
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
    """One herbivore and its plant resource, with every rate taken from the herbivore's body mass.

    This is the model of Rallings and Yeakel. The herbivore breeds when food is plentiful and
    starves when it is scarce. Ageing, predation and harvest are off unless you ask for them.
    Masses are in grams, areas in m², and rates per second.

    Args:
        capacity: the resource's carrying capacity k, in g/m².
        **keys: those of `[model]`, such as `growth="saturating"` for how food limits births,
            `survivorship=True` for ageing, `predation=0.37` for a generalist predator (1 is a
            specialist), `harvest=1e-9` for a death rate, or `constants={"fecundity": 3}`.

    Examples:
        Herbivores of 1 kg and of a tonne, with ageing and a specialist predator:

        >>> keys = {"growth": "saturating", "survivorship": True, "predation": 1}
        >>> model = lattice.ConsumerResourceModel(**keys)
        >>> (model.steady_state([1e3, 1e6]).density.values * 1e6).round(1).tolist()  # per km²
        [292.1, 0.2]
        >>> smallest, largest = model.viable_masses()[0]
        >>> round(largest / 1e6, 1)  # tonnes
        2.5
    """

    def __init__(self, *, capacity: float = ConsumerResource.default_capacity, **keys: Any) -> None:
        self._keys = keys | {"rule": "consumer-resource"}
        self._settings: ConsumerResource = checked(rule_settings, self._keys, "model")
        fields = {name: key.value for name, key in self._settings.field_keys.items()}
        for name, value in fields.items():
            if not (isinstance(value, int | float) and value >= 0):
                raise LatticeError(f"`{name}` must be one number, and not negative.")
        self._alpha, self._harvest = fields["resource_growth"], fields["harvest"]
        is_number = isinstance(capacity, int | float | np.number)
        if not (is_number and 0 < capacity < np.inf and self._alpha > 0):
            raise LatticeError("`capacity` and `resource_growth` must be above 0.")
        self._k = float(capacity)
        self._form = self._settings.growth

    def rates(self, masses: ArrayLike = USUAL_MASSES) -> xr.Dataset:
        """Every rate of the model against body mass.

        Args:
            masses: adult masses in grams; by default 61 from 10 g to 10 tonnes.

        Returns:
            A dataset by `mass`. All but the yield are per second.

            - `reproduction` (λ), and `starvation` (σ), the death rate with no food.
            - `maintenance` (ρ): grams of resource eaten to keep up a gram of herbivore.
            - `yield` (Y): herbivore produced per resource eaten.
            - The death rates `survivorship` (μ, of ageing), `predation` and `harvest` (ξ). One
              that is switched off is 0.

        Examples:
            >>> rates = lattice.ConsumerResourceModel().rates([1e3, 1e6])
            >>> (rates.reproduction.values * 365 * 86_400).round(1)  # per year
            array([2.1, 0.4])
        """
        mass, rates = self._rates(masses)
        values = {
            "reproduction": rates.reproduction,
            "starvation": rates.starvation,
            "maintenance": rates.maintenance,
            "yield": rates.yields,
        }
        return _by_mass(mass, values | self._mortalities(rates))

    def steady_state(self, masses: ArrayLike = USUAL_MASSES) -> xr.Dataset:
        """The steady state and its stability, against body mass.

        Args:
            masses: adult masses in grams; by default 61 from 10 g to 10 tonnes.

        Returns:
            A dataset by `mass`. Its attributes `slope` and `density_at_1g` give the line of log
            density on log mass.

            - `resource` and `consumer` in g/m², and `density` in individuals per m². Where the
              herbivore cannot persist, the last two are 0.
            - `stable`: whether small perturbations die away. They do if `eigenvalue`, the largest
              real part of the Jacobian's eigenvalues (per second), is below 0.
        """
        mass, rates = self._rates(masses)
        state = steady.steady_state(rates, self._form, self._alpha, self._k, self._mortality(rates))
        values = {
            "resource": state.resource,
            "consumer": state.consumer,
            "density": state.consumer / mass,
            "stable": state.eigenvalue.real < 0,
            "eigenvalue": state.eigenvalue.real,
        }
        return _by_mass(mass, values).assign_attrs(fitted_line(mass, values["density"]))

    def series(self, mass: float, years: ArrayLike, resource: float, consumer: float) -> xr.Dataset:
        """Follow the resource and one herbivore through time.

        Args:
            mass: the herbivore's adult mass, in grams.
            years: the rising times at which to give the state, in years. The first is the start.
            resource: the resource's biomass R at the start, in g/m².
            consumer: the herbivore's biomass C at the start, in g/m².

        Returns:
            By `year`: `resource` and `consumer` in g/m², and `density` in individuals per m².

        Examples:
            >>> model = lattice.ConsumerResourceModel()
            >>> path = model.series(1e3, years=[0, 100], resource=23_000, consumer=0.1)
            >>> (path.density.values * 1e6).round()  # animals of 1 kg per km²
            array([100., 293.])
        """
        keys = {"web": {"chain": 2}, "species": {"s2": {"body_mass": mass}}, "model": self._keys}
        site = Site(keys, {"capacity": self._k})
        path = site.follow(np.array([resource, consumer], float), years, YEAR_SECONDS)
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
        """How the line of log density on log mass depends on six of the model's parameters.

        They are `resource_growth` (α), `capacity` (k), `reproduction` (λ), `yield` (Y),
        `maintenance` (ρ) and `starvation` (σ). Each draw multiplies each by a random factor.

        Args:
            masses: adult masses in grams; by default 61 from 10 g to 10 tonnes.
            draws: the number of random sets of factors, from 3.
            spread: the factors are uniform from 1 − spread to 1 + spread. It is between 0 and 1.
            seed: the random seed.

        Returns:
            `factor` by `draw` and `parameter`, and the line's `slope` and `intercept`, in log10,
            by `draw`. `correlation` is Pearson's r of each factor with those two, by `term` and
            `parameter`.

        Examples:
            >>> found = lattice.ConsumerResourceModel().sensitivity()
            >>> found.correlation.sel(term="slope", parameter="reproduction").round(1).item()
            -0.7
        """
        mass, rates = self._rates(masses)
        if not 0 < spread < 1:
            raise LatticeError("`spread` must lie between 0 and 1.")
        most = _MOST_DENSITIES // len(mass)
        if not 3 <= draws <= most:
            raise LatticeError(f"`draws` must be from 3 to {most:,}, for {len(mass):,} masses.")
        factors = np.random.default_rng(seed).uniform(1 - spread, 1 + spread, (draws, len(VARIED)))
        alpha, k, birth, yields, upkeep, hunger = factors.T[..., None]
        varied = rates._replace(
            reproduction=rates.reproduction * birth,
            yields=rates.yields * yields,
            maintenance=rates.maintenance * upkeep,
            starvation=rates.starvation * hunger,
            predation_load=rates.predation_load / (yields * k),
        )
        _, consumer = steady.steady_densities(
            varied, self._form, self._alpha * alpha, self._k * k, self._mortality(varied)
        )
        line = np.array(_fit(mass, consumer / mass))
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
        """The ranges of body mass at which the herbivore persists.

        Returns:
            A list of (smallest, largest) in grams. They lie between 1 g and the starvation limit,
            by default 65 tonnes, at which fat and muscle would outweigh the animal.
        """
        from scipy.optimize import brentq

        def margin(log_mass: Any) -> Any:
            _, rates = self._rates(np.exp(log_mass))
            spare = 1 - self._mortality(rates) / steady.greatest_growth(rates, self._form)
            return spare.reshape(np.shape(log_mass))

        log_limit = np.log(largest_mass(self._settings.constants))
        grid = np.linspace(0, log_limit - 1e-9, _SEARCHED_MASSES)
        viable = margin(grid) > 0
        log_ends = [brentq(margin, grid[i], grid[i + 1]) for i in np.flatnonzero(np.diff(viable))]
        if viable[0]:
            log_ends.insert(0, grid[0])
        if viable[-1]:
            log_ends.append(grid[-1])
        ends = np.exp(log_ends).tolist()
        return list(zip(ends[::2], ends[1::2], strict=True))

    def extinction_harvest(self, masses: ArrayLike = USUAL_MASSES) -> xr.DataArray:
        """The harvest rate that drives each body mass extinct, in place of this model's own.

        Args:
            masses: adult masses in grams; by default 61 from 10 g to 10 tonnes.

        Returns:
            That death rate ξ per second, by `mass`. It is 0 for a mass that dies out unharvested.

        Examples:
            >>> harvest = lattice.ConsumerResourceModel().extinction_harvest([1e3, 1e6])
            >>> (harvest.values * 365 * 86_400).round(1)  # per year
            array([4.3, 0.7])
        """
        mass, rates = self._rates(masses)
        others = self._mortality(rates) - self._mortalities(rates)["harvest"]
        spare = np.maximum(steady.greatest_growth(rates, self._form) - others, 0)
        return _by_mass(mass, {"harvest": spare})["harvest"]

    def encounter_harvest(
        self, hunters: float, masses: ArrayLike = USUAL_MASSES, **encounter: float
    ) -> xr.DataArray:
        """The harvest rate of hunters who meet their prey at random.

        It is ξ = success · H · 2 d · √(v_H² + v²). Prey of mass M grams are seen from a distance
        d = detection · M^detection_exponent, and move at v = speed · M^speed_exponent.

        Args:
            hunters: their density H, per m².
            masses: adult masses in grams; by default 61 from 10 g to 10 tonnes.
            **encounter: any of `success` (the share of encounters that kill, 0.01), `hunter_speed`
                (v_H, 0.1 m/s), `detection` (1 m), `detection_exponent` (⅓), `speed` (0.005 m/s)
                and `speed_exponent` (¼). These defaults are illustrative, not measured.

        Returns:
            The death rate ξ per second, by `mass`.

        Examples:
            One hunter to 100 km² takes more of the large, which are seen from further away:

            >>> harvest = lattice.ConsumerResourceModel().encounter_harvest(1e-8, [1e3, 1e6])
            >>> (harvest.values * 365 * 86_400).round(3)  # per year
            array([0.007, 0.118])
        """
        if not 0 <= hunters < np.inf:
            raise LatticeError(f"hunters = {hunters}: it must not be negative.")
        mass, _ = self._rates(masses)
        swept = checked(lambda keys: Encounter(**keys), encounter, "encounter").swept(mass)
        return _by_mass(mass, {"harvest": hunters * swept})["harvest"]

    def extinction_hunters(
        self, masses: ArrayLike = USUAL_MASSES, **encounter: float
    ) -> xr.DataArray:
        """The density of hunters whose harvest by encounter drives each body mass extinct.

        Args:
            masses: adult masses in grams; by default 61 from 10 g to 10 tonnes.
            **encounter: as for `encounter_harvest`.

        Returns:
            Hunters per m², by `mass`.

        Examples:
            >>> hunters = lattice.ConsumerResourceModel().extinction_hunters([10, 1e7])
            >>> (hunters.values * 1e6).round(2).tolist()  # per km²
            [101.82, 0.01]
        """
        needed = self.extinction_harvest(masses) / self.encounter_harvest(1, masses, **encounter)
        return _by_mass(needed["mass"].to_numpy(), {"hunters": needed.to_numpy()})["hunters"]

    def nutritional_states(self, masses: ArrayLike = USUAL_MASSES) -> xr.Dataset:
        """Rates and steady state of the fuller model that tells full from hungry animals.

        It is that of Yeakel, Kempes and Redner (2018), which this one simplifies. It has no ageing,
        predation or harvest.

        Args:
            masses: adult masses in grams; by default 61 from 10 g to 10 tonnes.

        Returns:
            A dataset by `mass`, with the attributes `slope` and `density_at_1g` of `steady_state`.

            - Rates per second: `reproduction`, `starvation` (of growing hungry), `recovery` (from
              hunger) and `mortality` (of dying of it).
            - `full`, `hungry` and their sum `density`, in individuals per m².
            - `resource`, in g/m².

        Examples:
            Its slope is nearer to the −0.78 of Damuth's (1981) data:

            >>> model = lattice.ConsumerResourceModel()
            >>> round(model.nutritional_states().slope, 2), round(model.steady_state().slope, 2)
            (-0.81, -0.93)
        """
        mass, _ = self._rates(masses)
        rates = state_rates(mass, self._settings.constants, self._settings.yield_form)
        full, hungry, resource = state_densities(rates, self._alpha, self._k)
        values = {
            "reproduction": rates.reproduction,
            "starvation": rates.starvation,
            "recovery": rates.recovery,
            "mortality": rates.mortality,
            "full": full / mass,
            "hungry": hungry / mass,
            "density": (full + hungry) / mass,
            "resource": resource,
        }
        return _by_mass(mass, values).assign_attrs(fitted_line(mass, values["density"]))

    def _rates(self, masses: ArrayLike) -> tuple[Floats, Rates]:
        mass = np.asarray(masses, float).ravel()
        if not len(mass):
            raise LatticeError("Give at least one mass.")
        with model_faults():
            return mass, rates_of(mass, self._settings)

    def _mortalities(self, rates: Rates) -> dict[str, Floats]:
        return {
            "survivorship": rates.survivorship,
            "predation": rates.predation_load / self._k,
            "harvest": rates.harvest_share * self._harvest,
        }

    def _mortality(self, rates: Rates) -> Any:
        return sum(self._mortalities(rates).values())


def fitted_line(mass: Floats, density: Floats) -> dict[str, float]:
    """Least squares in logarithms, over the densities above 0. NaN with fewer than two masses."""
    slope, intercept = _fit(mass, density)
    return {"slope": float(slope), "density_at_1g": float(10**intercept)}


def _fit(mass: Floats, density: Floats) -> tuple[Floats, Floats]:
    """The slope and the intercept of log density on log mass, along the last axis."""
    alive = density > 0
    x = np.log10(mass)
    y = np.log10(density, out=np.zeros(density.shape), where=alive)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean_x, mean_y = (alive * x).sum(-1) / alive.sum(-1), y.sum(-1) / alive.sum(-1)
        away = alive * (x - mean_x[..., None])
        masses_differ = np.abs(away).max(-1) > 1e-9
        slope = np.where(masses_differ, (away * y).sum(-1) / (away**2).sum(-1), np.nan)
    return slope, mean_y - slope * mean_x


def _by_mass(mass: Floats, values: dict[str, Floats]) -> xr.Dataset:
    variables = {name: described("mass", v, *_MEANINGS[name]) for name, v in values.items()}
    return xr.Dataset(variables, {"mass": described("mass", mass, "adult body mass", "g")})
