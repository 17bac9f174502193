"""The four analyses of de Santana, Rozenfeld, Marquet and Duarte."""

import networkx as nx
import numpy as np
import xarray as xr

from lattice.analysis.recovered import Recovered
from lattice.analysis.sites import (
    Sites,
    described,
    first_of_window,
    ratio,
    weighted_quantiles,
    without_pools,
)
from lattice.errors import LatticeError
from lattice.results.dataset import Run, as_dataset, record_at
from lattice.results.variables import MEANINGS, MOBILITY
from lattice.world.conditions.habitats import surveyed
from models.state import Floats

_QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95]
_FEWEST_FOR_A_LINE = 3  # species
_ROUNDING = 1e-20  # in a sum of squares of logarithms


def steady_state(*runs: Run, window: int | None = None, tolerance: float = 0.05) -> xr.Dataset:
    """When each total stopped drifting, who coexists, and turnover by species and trophic level.

    A species' total has settled from the first step after which its mean over every `window`
    steps is within `tolerance` of the last window's. This serves every rule. Detritus is left out.

    Args:
        *runs: one or more runs, each a dataset or a folder. Give several from different starts to
            see whether the start matters.
        window: the number of steps in each mean; by default a quarter of the run.
        tolerance: how far a mean may be from the last, as a share of the last.

    Returns:
        A dataset by `species`. With several runs, all but `spread` also lie along `start`.

        - `settled_step`, which is NaN unless a whole window before the last one agrees.
        - `mean`: the abundance at a mean site, in the last window.
        - `coexists`: whether the species is alive at the end.
        - `turnover`: half the sum of births and deaths, per head and step, in the last window.
          `level_turnover` is the same by trophic `level`, rounded to a whole number.
        - `spread`, for several runs: the range of their `mean` over the largest. It is 0 if the
          start does not matter.

    Examples:
        >>> web = {"links": [["grass", "hare"], ["moss", "hare"]]}
        >>> land = {"shape": [2, 2], "capacity": 200}
        >>> meadow = {"seed": 1, "steps": 100, "web": web, "landscape": land}
        >>> run = lattice.simulate(meadow | {"model": {"scheme": "mean-field"}})
        >>> found = lattice.steady_state(run)
        >>> found.settled_step.values
        array([30., 20., 30.])
        >>> found["mean"].values.round()  # in brackets, since `mean` is also a method of xarray
        array([200.,  20., 200.])
    """
    if not runs:
        raise LatticeError("Give at least one run.")
    results = [_settling(without_pools(as_dataset(run)), window, tolerance) for run in runs]
    if len(results) == 1:
        return results[0]
    together = xr.concat(results, "start", join="outer")
    means = together["mean"].to_numpy()
    spread = ratio(np.ptp(means, axis=0), means.max(axis=0), 0.0)
    return together.assign(
        spread=described("species", spread, "range of the means over the largest")
    )


def _settling(run: xr.Dataset, window: int | None, tolerance: float) -> xr.Dataset:
    """The `steady_state` of one run."""
    sites = Sites(run)
    first = first_of_window(run, window)
    steps = run["step"].to_numpy()
    totals = np.array([amounts @ sites.amount_weights for amounts in sites.records()])
    length = len(steps) - first
    means = _moving_means(totals, length)
    apart = np.abs(means - means[-1]) > tolerance * means[-1]
    since = (apart * np.arange(1, len(means) + 1)[:, None]).max(axis=0)  # no later window is apart
    settled = np.where(since <= len(means) - length, steps[np.minimum(since, first)], np.nan)

    events = (run["births"][first + 1 :] + run["deaths"][first + 1 :]).to_numpy().sum(axis=0) / 2
    lived = run["total"][first:].to_numpy().mean(axis=0) * (steps[-1] - steps[first])
    levels, members = _levels(run)
    alive = sites.living_in(-1).any(axis=1)
    meaning = "births and deaths, halved, per head and step"
    variables = {
        "settled_step": described("species", settled, "step from which the total has settled"),
        "mean": described("species", means[-1], "abundance at a mean site in the last window"),
        "coexists": described("species", alive, "whether the species is alive at the end"),
        "turnover": described("species", ratio(events, lived), meaning),
        "level_turnover": described("level", ratio(members @ events, members @ lived), meaning),
    }
    return sites.dataset(variables, level=levels)


def _moving_means(values: Floats, length: int) -> Floats:
    """The mean of each stretch of `length` rows."""
    sums = np.cumsum(np.vstack([np.zeros_like(values[:1]), values]), axis=0)
    return (sums[length:] - sums[:-length]) / length


def _levels(run: xr.Dataset) -> tuple[Floats, Floats]:
    """The trophic levels, with halves rounded up, and whether each species is at each."""
    rounded = np.floor(run["trophic_level"].to_numpy() + 0.5)
    levels = np.unique(rounded[np.isfinite(rounded)]).astype(int)
    return levels, rounded == levels[:, None]


def _recovered(run: xr.Dataset, sites: Sites) -> tuple[Recovered, dict[str, str]]:
    """A self-organized run's rules, and the meaning of each quantity that they can survey."""
    recovered = Recovered(run, sites)
    meanings = {
        name: text for zone in recovered.zones for name, text in zone.model.surveyed.items()
    }
    if not meanings:
        raise LatticeError("This analysis is for the self-organized rule, which the run lacks.")
    return recovered, meanings


def parameter_space(run: Run, *, step: int | None = None) -> xr.Dataset:
    """The probabilities and capacities that arose in a run of the self-organized rule.

    That rule has no rates to set. They follow from the numbers of individuals at each site.

    Args:
        run: a run's dataset, or its folder.
        step: the recorded step of the maps; by default the last.

    Returns:
        These maps, by `species`, `y` and `x`, or by `species` and `site`. For each,
        `NAME_by_level` has its quantiles over the living populations of each trophic level, in
        every record, by `time`, `level` and `quantile` (0.05, 0.25, 0.5, 0.75 and 0.95).

        - `birth_probability` (Bp).
        - `predation_probability` (Dp): that of death, if hunted.
        - `natural_death_probability` (NDp).
        - `carrying_capacity` (CC): the number of individuals at which births and arrivals stop.
        - `mobility`, the urge to move, if it was recorded.

    Raises:
        LatticeError: if the run has no self-organized rule, or the step was not recorded.

    Examples:
        A consumer's capacity is the number of its prey per predator, here 100 / 5 and 100 / 20:

        >>> import numpy as np
        >>> species = {"grass": {"initial": 100}, "hare": {"initial": np.array([[5, 20]])}}
        >>> web = {"links": [["grass", "hare"]]}
        >>> run = lattice.simulate({"steps": 0, "web": web, "species": species})
        >>> lattice.parameter_space(run).carrying_capacity.sel(species="hare").values
        array([[20.,  5.]])
    """
    run = as_dataset(run)
    sites = Sites(run)
    levels, members = _levels(run)
    mapped_record = record_at(run, step)
    recovered, meanings = _recovered(run, sites)
    if MOBILITY in run:
        meanings[MOBILITY] = MEANINGS[MOBILITY]
    variables = {}
    quantiles: dict[str, list[list[Floats]]] = {name: [] for name in meanings}
    for record, amounts in enumerate(sites.records()):
        parameters = surveyed(recovered.zones, recovered.habitats(record), amounts)
        if MOBILITY in run:
            parameters[MOBILITY] = sites.of(run[MOBILITY].variable[record])
        weights = sites.presence.of(amounts) * sites.weights
        for name, values in parameters.items():
            quantiles[name].append(
                [weighted_quantiles(values[level], weights[level], _QUANTILES) for level in members]
            )
            if record == mapped_record:
                variables[name] = sites.maps(values, ("species",), meanings[name])
    for name, rows in quantiles.items():
        table: Floats = np.reshape(rows, (len(rows), len(levels), len(_QUANTILES)))
        variables[f"{name}_by_level"] = described(
            ("time", "level", "quantile"), table, meanings[name]
        )
    return sites.dataset(variables, level=levels, quantile=_QUANTILES)


def metabolic_exponent(run: Run) -> xr.Dataset:
    """How abundance scales with the probability of birth across species, at each site and record.

    This is the exponent α of N ∝ Bp^α, where N is a species' number of individuals and Bp its
    probability of birth under the self-organized rule. It is the slope of a least-squares line in
    logarithms, over at least three species with N and Bp above 0.

    Args:
        run: a run's dataset, or its folder.

    Returns:
        `exponent`, which is α, and `r_squared`, the share of the variance that the line explains.
        Both are by `time`, `y` and `x`, or by `time` and `site`, and NaN where no line can be fit.

    Raises:
        LatticeError: if the run has no self-organized rule.

    Examples:
        Here the commoner species are the less likely to give birth:

        >>> web = {"links": [["grass", "hare"], ["moss", "hare"]]}
        >>> counts = {"grass": {"initial": 100}, "moss": {"initial": 50}, "hare": {"initial": 10}}
        >>> site = {"steps": 0, "web": web, "species": counts, "landscape": {"shape": [1, 1]}}
        >>> lattice.metabolic_exponent(lattice.simulate(site)).exponent.round(1).item()
        -2.4
    """
    run = as_dataset(run)
    sites = Sites(run)
    recovered, _ = _recovered(run, sites)
    exponents, fits = [], []
    for record, amounts in enumerate(sites.records()):
        birth = surveyed(recovered.zones, recovered.habitats(record), amounts)["birth_probability"]
        used = sites.presence.of(amounts) & (birth > 0)
        x, y = _centred_logs(birth, used), _centred_logs(amounts, used)
        xx, xy, yy = (x * x).sum(axis=0), (x * y).sum(axis=0), (y * y).sum(axis=0)
        xx *= (used.sum(axis=0) >= _FEWEST_FOR_A_LINE) & (xx > _ROUNDING)
        exponents.append(ratio(xy, xx))
        fits.append(ratio(xy**2, xx * yy))
    return sites.dataset(
        {
            "exponent": sites.maps(exponents, ("time",), "exponent of abundance on Bp"),
            "r_squared": sites.maps(fits, ("time",), "share of the variance that it explains"),
        }
    )


def _centred_logs(values: Floats, used: Floats) -> Floats:
    """The logarithms of the `used` values less their mean at each site, and 0 for the others."""
    logs = np.log(np.where(used, values, 1))
    return used * (logs - ratio(logs.sum(axis=0), used.sum(axis=0), 0.0))


def coexistence_network(run: Run, *, step: int | None = None, share: float = 0.05) -> nx.DiGraph:
    """For each pair of species, the share of one's area that the other holds too.

    This serves every rule. Detritus is left out.

    Args:
        run: a run's dataset, or its folder.
        step: a recorded step; by default the last.
        share: a species holds a site where it makes up more than this share of the abundance
            there. It is from 0 to below 1.

    Returns:
        A directed networkx graph. The link from a to b has as its `weight` the share of a's area
        that b holds too, and is missing if that is 0. Each node has the share of the landscape
        that it holds as `area`.

    Examples:
        Ash always grows with oak, but oak has ash in only half of its range:

        >>> import numpy as np
        >>> trees = {"oak": {"initial": np.array([[9, 9]])}, "ash": {"initial": np.array([[0, 9]])}}
        >>> run = lattice.simulate({"steps": 0, "model": {"rule": "none"}, "species": trees})
        >>> list(lattice.coexistence_network(run).edges(data="weight"))
        [('oak', 'ash', 0.5), ('ash', 'oak', 1.0)]
    """
    if not 0 <= share < 1:
        raise LatticeError(f"share = {share}: it must be from 0 to below 1.")
    run = without_pools(as_dataset(run))
    sites = Sites(run)
    names = run["species"].to_numpy().tolist()
    amounts = sites.living_in(record_at(run, step))
    held = (amounts > share * amounts.sum(axis=0)).astype(float)
    both = (held * sites.weights) @ held.T
    network = nx.DiGraph()
    network.add_nodes_from((name, {"area": float(both[s, s])}) for s, name in enumerate(names))
    network.add_weighted_edges_from(
        (names[a], names[b], float(both[a, b] / both[a, a])) for a, b in np.argwhere(both) if a != b
    )
    return network
