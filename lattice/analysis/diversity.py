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
    """Alpha, beta and gamma diversity in time, each species' occupancy, and maps of diversity.

    Diversity is an effective number of species: `order` 0 counts them, and order 1 is the
    exponential of Shannon's entropy, in which rare species count for less. Alpha is the mean over
    the area, gamma is that of the pooled landscape, and beta is gamma over alpha. Order 1 takes
    its mean of entropies over the inhabited sites, and pools their shares (Jost 2007). Detritus
    does not count, nor does a population below the rule's `extinction_threshold`.

    Args:
        run: a run's dataset, or its folder.
        maps: whether to make the maps too. Leaving them out saves memory.

    Returns:
        `alpha`, `beta` and `gamma` by `time` and `order`, and `occupancy`, the share of the area
        that a species occupies, by `time` and `species`. The maps are `richness` and `shannon`,
        the entropy in nats, by `time`, `y` and `x`, or by `time` and `site` on patches.

    Examples:
        Two sites with no species in common:

        >>> import numpy as np
        >>> trees = {"oak": {"initial": np.array([[9, 0]])}, "ash": {"initial": np.array([[0, 9]])}}
        >>> run = lattice.simulate({"steps": 0, "model": {"rule": "none"}, "species": trees})
        >>> found = lattice.diversity(run).sel(step=0, order=0)
        >>> found.alpha.item(), found.beta.item(), found.gamma.item()
        (1.0, 2.0, 2.0)
    """
    run = without_pools(as_dataset(run))
    sites = Sites(run)
    weights = sites.weights
    by_order, richness, shannon, occupancy = [], [], [], []
    for amounts in sites.living():
        alive = (amounts > 0).sum(axis=0)
        entropies = entropy(amounts)
        # Each order has its alpha and its gamma.
        order_0 = np.array([alive @ weights, amounts.any(axis=1).sum()])
        order_1 = np.zeros(2)
        if alive.any():
            mean_entropy = ratio(entropies @ weights, (alive > 0) @ weights)
            pooled_shares = ratio(amounts, amounts.sum(axis=0), 0.0) @ weights
            order_1 = np.exp([mean_entropy, entropy(pooled_shares)])
        by_order.append([order_0, order_1])
        occupancy.append((amounts > 0) @ weights)
        if maps:
            richness.append(alive)
            shannon.append(entropies)
    alpha, gamma = np.moveaxis(np.nan_to_num(by_order), 2, 0)
    dimensions = ("time", "order")
    variables = {
        "alpha": described(dimensions, alpha, "species at a mean site"),
        "beta": described(dimensions, ratio(gamma, alpha), "gamma over alpha"),
        "gamma": described(dimensions, gamma, "species in the landscape"),
        "occupancy": described(
            ("time", "species"), occupancy, "share of the area that is occupied"
        ),
    }
    if maps:
        variables["richness"] = sites.maps(richness, ("time",), "species at the site")
        variables["shannon"] = sites.maps(shannon, ("time",), "Shannon entropy, in nats")
    return sites.dataset(variables, order=[0, 1])


def extinctions(run: Run) -> xr.Dataset:
    """When each species was lost from the landscape and from each site, and when it arrived.

    A species is lost at the first recorded step from which it stayed absent, so times are no
    finer than `output.every`. Below the rule's `extinction_threshold` it counts as absent.

    Args:
        run: a run's dataset, or its folder.

    Returns:
        `extinction_step` by `species`, for the whole landscape. The maps `local_extinction_step`
        and `arrival_step`, the first recorded step at which the species was at the site, are by
        `species`, `y` and `x`, or by `species` and `site`. All are NaN where that never happened.

    Examples:
        Hares that are removed after step 15 are first missed in the record of step 20:

        >>> web = {"links": [["grass", "hare"], ["moss", "hare"]]}
        >>> meadow = {"seed": 1, "steps": 30, "web": web, "landscape": {"shape": [4, 4]}}
        >>> with lattice.Simulation(meadow) as sim:
        ...     sim.advance(15)
        ...     sim.set_abundance("hare", 0)
        ...     run = sim.finish()
        >>> lattice.extinctions(run).extinction_step.to_series().to_dict()
        {'grass': nan, 'hare': 20.0, 'moss': nan}
    """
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
    """Maps of the structure of each site's own food web, at one recorded step.

    A site's web is the species that are present there, and the links among them. Detritus feeds a
    consumer, and counts for nothing else.

    Args:
        run: a run's dataset, or its folder.
        step: a recorded step; by default the last.

    Returns:
        These maps, by `y` and `x`, or by `site` on patches. Ratios are NaN at an empty site.

        - `richness`, `links` and `connectance`, which is links over species squared.
        - `basal_share`: the share of the species that have no prey in the whole web.
        - `top_share`: the share that are consumers which no other species eats at the site.
        - `unfed`: the number of consumers with no other species as prey at the site.
        - `mean_level` and `max_level`, of the species' trophic levels in the whole web.

    Raises:
        LatticeError: if the step was not recorded.

    Examples:
        The second site has no hares, so its foxes have nothing to eat:

        >>> import numpy as np
        >>> web = {"links": [["grass", "hare"], ["hare", "fox"]]}
        >>> species = {"*": {"initial": 5}, "hare": {"initial": np.array([[5, 0]])}}
        >>> run = lattice.simulate({"steps": 0, "web": web, "species": species})
        >>> found = lattice.web_structure(run)
        >>> found.links.values, found.unfed.values
        (array([[2., 0.]]), array([[0., 1.]]))
    """
    run = as_dataset(run)
    sites = Sites(run)
    record = record_at(run, step)
    present = sites.living_in(record) > 0
    names, levels = run["species"].to_numpy(), run["trophic_level"].to_numpy()
    structure = np.zeros((len(_STRUCTURE), sites.count))
    for zone, web in enumerate(webs_of(run).webs):
        in_web = np.array([name in web for name in names.tolist()])
        in_zone = sites.zones == zone
        structure[:, in_zone] = _structure(
            web, present[np.ix_(in_web, in_zone)], levels[in_web], is_alive(run)[in_web]
        )
    variables = {
        name: sites.maps(row, (), meaning)
        for (name, meaning), row in zip(_STRUCTURE.items(), structure, strict=True)
    }
    return sites.dataset(variables).assign_attrs(step=int(run["step"][record]))


def _structure(web: nx.DiGraph, present: Floats, levels: Floats, alive: Floats) -> list[Floats]:
    """Each measure of `_STRUCTURE` by site, from who is `present` as (species, site).

    Detritus, which is not `alive`, feeds a consumer and counts for nothing else.
    """
    basal = is_basal(web)[:, None]
    links = np.zeros(present.shape[1])
    fed, hunted = np.zeros((2, *present.shape), bool)
    for resource, consumer in link_ends(web).T:
        links += present[resource] & present[consumer] & alive[resource]
        if resource != consumer:
            fed[consumer] |= present[resource]
            hunted[resource] |= present[consumer]
    present = present & alive[:, None]
    richness = present.sum(axis=0)
    ranked = present & ~np.isnan(levels[:, None])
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
