"""Who lives where: diversity, occupancy, extinctions and the local webs."""

import networkx as nx
import numpy as np
import xarray as xr

from lattice.analysis.recovered import webs_of
from lattice.analysis.sites import Sites, described, entropy, is_alive, ratio, without_pools
from lattice.results.dataset import Run, as_dataset, record_at
from models.foodweb.structure import is_basal, link_ends
from models.state import Floats

_STRUCTURE = {
    "richness": "species at the site",
    "links": "links among them",
    "connectance": "links over species squared",
    "basal_share": "share of the species that are basal in the whole web",
    "top_share": "share that are consumers with no other species as a predator at the site",
    "unfed": "consumers with no other species as prey at the site",
    "mean_level": "mean of the species' trophic levels in the whole web",
    "max_level": "greatest of those levels",
}


def diversity(run: Run, *, maps: bool = True) -> xr.Dataset:
    """Alpha, beta and gamma diversity in time, each species' occupancy, and `maps` of diversity.

    `order` 0 counts species, and 1 is the exponential of Shannon's entropy. Alpha is the mean over
    the area, gamma is that of the pooled landscape, and beta is gamma over alpha. Order 1 takes
    its mean of entropies over the inhabited sites, and pools their shares (Jost 2007).
    """
    run = without_pools(as_dataset(run))
    sites, rows, richness, shannon, occupancy = Sites(run), [], [], [], []
    for amounts in sites.living():
        alive, entropies, weights = (amounts > 0).sum(axis=0), entropy(amounts), sites.weights
        pooled = ratio(amounts, amounts.sum(axis=0), 0.0) @ weights
        first = np.exp([ratio(entropies @ weights, (alive > 0) @ weights), entropy(pooled)])
        rows.append([[alive @ weights, amounts.any(axis=1).sum()], first * alive.any()])
        occupancy.append((amounts > 0) @ weights)
        richness += [alive] * maps
        shannon += [entropies] * maps
    (alpha, gamma), along = np.moveaxis(np.nan_to_num(rows), 2, 0), ("time", "order")
    variables = {
        "alpha": described(along, alpha, "species at a mean site"),
        "beta": described(along, ratio(gamma, alpha), "gamma over alpha"),
        "gamma": described(along, gamma, "species in the landscape"),
        "occupancy": described(
            ("time", "species"), occupancy, "share of the area that is occupied"
        ),
    }
    if maps:
        variables["richness"] = sites.maps(richness, ("time",), "species at the site")
        variables["shannon"] = sites.maps(shannon, ("time",), "Shannon entropy, in nats")
    return sites.dataset(variables, order=[0, 1])


def extinctions(run: Run) -> xr.Dataset:
    """The first recorded step from which each species stayed absent, in the landscape and at each
    site, and the first at which it was at each site. They are NaN where that never happened."""
    run = as_dataset(run)
    sites = Sites(run)
    lost, arrived = np.full((2, run.sizes["species"], sites.count), np.nan)
    for step, amounts in zip(run["step"].to_numpy(), sites.living(), strict=True):
        present = amounts > 0
        arrived[present & np.isnan(arrived)] = step
        lost[~present & ~np.isnan(arrived) & np.isnan(lost)] = step
        lost[present] = np.nan
    everywhere = np.where(present.any(axis=1), np.nan, np.fmax.reduce(lost, axis=1))
    return sites.dataset(
        {
            "extinction_step": described("species", everywhere, "step of extinction"),
            "local_extinction_step": sites.maps(
                lost, ("species",), "step of extinction at the site"
            ),
            "arrival_step": sites.maps(arrived, ("species",), "first step at the site"),
        }
    )


def web_structure(run: Run, *, step: int | None = None) -> xr.Dataset:
    """Maps of each site's own food web at a recorded step, by default the last."""
    run = as_dataset(run)
    sites, record = Sites(run), record_at(run, step)
    present = sites.living_in(record) > 0
    zone = sites.zones
    names, levels = run["species"].to_numpy(), run["trophic_level"].to_numpy()
    found = np.zeros((len(_STRUCTURE), sites.count))
    for number, web in enumerate(webs_of(run).webs):
        members = np.array([name in web for name in names.tolist()])
        own = present[np.ix_(members, zone == number)]
        found[:, zone == number] = _structure(web, own, levels[members], is_alive(run)[members])
    pairs = zip(_STRUCTURE.items(), found, strict=True)
    result = sites.dataset({name: sites.maps(row, (), meaning) for (name, meaning), row in pairs})
    return result.assign_attrs(step=int(run["step"][record]))


def _structure(web: nx.DiGraph, present: Floats, levels: Floats, alive: Floats) -> list[Floats]:
    """Detritus feeds a consumer, and counts for nothing else."""
    links, basal = np.zeros(present.shape[1]), is_basal(web)[:, None]
    fed, hunted = np.zeros((2, *present.shape), bool)
    for resource, consumer in link_ends(web).T:
        links += present[resource] & present[consumer] & alive[resource]
        if resource != consumer:
            fed[consumer] |= present[resource]
            hunted[resource] |= present[consumer]
    present = present & alive[:, None]
    richness, ranked = present.sum(axis=0), present & ~np.isnan(levels[:, None])
    heights = np.where(ranked, levels[:, None], 0)
    return [
        richness,
        links,
        ratio(links, richness**2),
        ratio((present & basal).sum(axis=0), richness),
        ratio((present & ~basal & ~hunted).sum(axis=0), richness),
        (present & ~basal & ~fed).sum(axis=0),
        ratio(heights.sum(axis=0), ranked.sum(axis=0)),
        np.where(ranked.any(axis=0), heights.max(axis=0, initial=0), np.nan),
    ]
