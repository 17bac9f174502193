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
from lattice.world.habitats import surveyed
from models.state import Floats

_QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95]


def steady_state(*runs: Run, window: int | None = None, tolerance: float = 0.05) -> xr.Dataset:
    """When each total stopped drifting, who coexists, and turnover by species and trophic level.

    A total has settled from the first step after which its mean over every `window` steps, by
    default a quarter of the run, is within `tolerance` of the last window's. That step is NaN
    unless a whole window before the last one agrees.

    Several runs, from different starts, lie along `start`. `spread` is then the range of their
    final means over the largest, and is 0 if the start does not matter.
    """
    if not runs:
        raise LatticeError("Give at least one run.")
    found = [_settling(without_pools(as_dataset(run)), window, tolerance) for run in runs]
    if len(found) == 1:
        return found[0]
    together = xr.concat(found, "start", join="outer")
    means = together["mean"].to_numpy()
    spread = ratio(np.ptp(means, axis=0), means.max(axis=0), 0.0)
    return together.assign(
        spread=described("species", spread, "range of the means over the largest")
    )


def _settling(run: xr.Dataset, window: int | None, tolerance: float) -> xr.Dataset:
    sites, first, steps = Sites(run), first_of_window(run, window), run["step"].to_numpy()
    totals = np.array([amounts @ sites.amount_weights for amounts in sites.records()])
    length, sums = len(steps) - first, np.cumsum(np.vstack([0 * totals[:1], totals]), axis=0)
    means = (sums[length:] - sums[:-length]) / length
    apart = np.abs(means - means[-1]) > tolerance * means[-1]
    since = (apart * np.arange(1, len(means) + 1)[:, None]).max(axis=0)
    settled = np.where(since <= len(means) - length, steps[np.minimum(since, first)], np.nan)

    events = (run["births"][first + 1 :] + run["deaths"][first + 1 :]).to_numpy().sum(axis=0) / 2
    lived = run["total"][first:].to_numpy().mean(axis=0) * (steps[-1] - steps[first])
    (levels, members), alive = _levels(run), sites.living_in(-1).any(axis=1)
    meaning = "births and deaths, halved, per head and step"
    variables = {
        "settled_step": described("species", settled, "step from which the total has settled"),
        "mean": described("species", means[-1], "abundance at a mean site in the last window"),
        "coexists": described("species", alive, "whether the species is alive at the end"),
        "turnover": described("species", ratio(events, lived), meaning),
        "level_turnover": described("level", ratio(members @ events, members @ lived), meaning),
    }
    return sites.dataset(variables, level=levels)


def _levels(run: xr.Dataset) -> tuple[Floats, Floats]:
    """The trophic levels, with halves rounded up, and whether each species is at each."""
    own = np.floor(run["trophic_level"].to_numpy() + 0.5)
    levels = np.unique(own[np.isfinite(own)]).astype(int)
    return levels, own == levels[:, None]


def _recovered(run: xr.Dataset, sites: Sites) -> tuple[Recovered, dict[str, str]]:
    recovered = Recovered(run, sites)
    meanings = {
        name: text for zone in recovered.zones for name, text in zone.model.surveyed.items()
    }
    if not meanings:
        raise LatticeError("This analysis is for the self-organized rule, which the run lacks.")
    return recovered, meanings


def parameter_space(run: Run, *, step: int | None = None) -> xr.Dataset:
    """Bp, Dp, NDp and CC, and the mobility if it was recorded.

    Each is a map by species at one recorded `step`, by default the last. `NAME_by_level` has its
    quantiles over the living populations of each trophic level, in every record.
    """
    run = as_dataset(run)
    sites, (levels, members), wanted = Sites(run), _levels(run), record_at(run, step)
    recovered, meanings = _recovered(run, sites)
    meanings |= {MOBILITY: MEANINGS[MOBILITY]} if MOBILITY in run else {}
    variables, spreads = {}, {name: list[list[Floats]]() for name in meanings}
    for record, amounts in enumerate(sites.records()):
        found = surveyed(recovered.zones, recovered.habitats(record), amounts)
        found |= {MOBILITY: sites.of(run[MOBILITY].variable[record])} if MOBILITY in run else {}
        weights = sites.presence.of(amounts) * sites.weights
        for name, values in found.items():
            spreads[name].append(
                [weighted_quantiles(values[m], weights[m], _QUANTILES) for m in members]
            )
            if record == wanted:
                variables[name] = sites.maps(values, ("species",), meanings[name])
    for name, rows in spreads.items():
        table: Floats = np.reshape(rows, (len(rows), len(levels), len(_QUANTILES)))
        variables[f"{name}_by_level"] = described(
            ("time", "level", "quantile"), table, meanings[name]
        )
    return sites.dataset(variables, level=levels, quantile=_QUANTILES)


def metabolic_exponent(run: Run) -> xr.Dataset:
    """At each site and record, the α of N ∝ Bp^α across species, and the fit's r².

    It is a least-squares line in logarithms, over at least three species with N and Bp above 0.
    """
    run = as_dataset(run)
    sites, exponents, fits = Sites(run), [], []
    recovered, _ = _recovered(run, sites)
    for record, amounts in enumerate(sites.records()):
        birth = surveyed(recovered.zones, recovered.habitats(record), amounts)["birth_probability"]
        used = sites.presence.of(amounts) & (birth > 0)
        logs = [np.log(np.where(used, values, 1)) for values in (birth, amounts)]
        x, y = (used * (part - ratio(part.sum(axis=0), used.sum(axis=0), 0.0)) for part in logs)
        xx, xy, yy = (x * x).sum(axis=0), (x * y).sum(axis=0), (y * y).sum(axis=0)
        xx *= (used.sum(axis=0) >= 3) & (xx > 1e-20)
        exponents.append(ratio(xy, xx))
        fits.append(ratio(xy**2, xx * yy))
    return sites.dataset(
        {
            "exponent": sites.maps(exponents, ("time",), "exponent of abundance on Bp"),
            "r_squared": sites.maps(fits, ("time",), "share of the variance that it explains"),
        }
    )


def coexistence_network(run: Run, *, step: int | None = None, share: float = 0.05) -> nx.DiGraph:
    """An arc from a to b has as its `weight` the part of a's area that b holds too.

    A species holds a site where it makes up more than `share` of it. Each node has the part of the
    landscape that it holds as `area`.
    """
    if not 0 <= share < 1:
        raise LatticeError(f"share = {share}: it must be from 0 to below 1.")
    run = without_pools(as_dataset(run))
    sites, names = Sites(run), run["species"].to_numpy().tolist()
    amounts = sites.living_in(record_at(run, step))
    held = (amounts > share * amounts.sum(axis=0)) * 1.0
    both = (held * sites.weights) @ held.T
    network = nx.DiGraph()
    network.add_nodes_from((name, {"area": float(both[s, s])}) for s, name in enumerate(names))
    network.add_weighted_edges_from(
        (names[a], names[b], float(both[a, b] / both[a, a])) for a, b in np.argwhere(both) if a != b
    )
    return network
