"""The usual measures of a food web, over the last part of a run."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lattice.analysis.recovered import Recovered
from lattice.analysis.sites import (
    Moments,
    Sites,
    described,
    entropy,
    first_of_window,
    is_alive,
    ratio,
)
from lattice.analysis.stocks import catch_at_mean_site, catch_attributes, mean_catch
from lattice.results.dataset import Run, as_dataset
from lattice.results.variables import CATCH, CATCH_MAP
from lattice.world.habitats import pieces
from models.foodweb.structure import link_ends, sum_by_species
from models.state import Floats

MEANINGS = {
    "richness": "species alive",
    "persistence": "share of the web's species that are alive",
    "total_biomass": "abundance of all species at a site",
    "stability": "minus the mean coefficient of variation of the survivors",
    "evenness": "Shannon entropy over the log of richness",
    "biomass": "abundance at a site",
    "pressure": "top-down pressure: flux to the species' predators, per unit of it",
    "energy_gain": "flux from the species' prey, per unit of it",
    "flux": "flux along the link in a unit of time, at a site",
}


class Stock(NamedTuple):
    """One record, as (species, place)."""

    amounts: Floats
    living: Floats  #: the same, with 0 for a species that does not count as present there


def stock_of(sites: Sites, amounts: Floats, by_site: bool = False) -> Stock:
    """That of each site, or of the mean site, where those count who are present anywhere."""
    present = sites.presence.of(amounts)
    if not by_site:
        mean = amounts @ sites.amount_weights[:, None]
        return Stock(mean, mean * present.any(axis=1, keepdims=True))
    return Stock(amounts, amounts * present)


def measures(run: Run, *, window: int | None = None, by_site: bool = False) -> xr.Dataset:
    """Richness, persistence, biomass, stability, evenness and fluxes, over the end of a run.

    Each is taken over the records of the last `window` steps. They are those of the pooled
    landscape, with amounts for a mean site, so `richness` counts the species that live anywhere.
    Amounts are in the rule's unit of abundance, which may be individuals. Detritus counts in no
    measure of the whole community.

    Args:
        run: a run's dataset, or its folder.
        window: the number of final steps to use; by default a quarter of the run.
        by_site: whether to give maps of each site's own measures instead. Every variable then
            also has `y` and `x`, or `site`. A map of the catch needs `record = ["catch"]` in the
            scenario's `[output]`.

    Returns:
        A dataset of means over the window. The first five are single numbers.

        - `richness` and `persistence`: the species alive, and their share of the web.
        - `total_biomass`: the abundance of all species at a site.
        - `stability`: minus the survivors' mean coefficient of variation in time, times
          1 + 1 / (4n) for n records. It is 0 if nothing changes.
        - `evenness`: Shannon's entropy over the log of richness, from 0 to 1.
        - `biomass`, by `species`: its abundance at a site.
        - `flux`, by `link`, with its `resource` and `consumer`. By the rule, it is the expected
          kills in a step (self-organized), what reaches the consumer in a unit of model time
          (bioenergetic) or a year (consumer-resource), or what is eaten in a year
          (foraging-arena).
        - `pressure` and `energy_gain`, by `species`: the flux to its predators and the flux from
          its prey, per unit of its own abundance.
        - `catch`, by `species`, if the run has one: in a year or, if it has no years, in a step.

    Examples:
        >>> web = {"links": [["grass", "hare"], ["moss", "hare"]]}
        >>> land = {"shape": [2, 2], "capacity": 200}
        >>> meadow = {"seed": 1, "steps": 100, "web": web, "landscape": land}
        >>> run = lattice.simulate(meadow | {"model": {"scheme": "mean-field"}})
        >>> found = lattice.measures(run, window=20)
        >>> found.biomass.round().to_series().to_dict()
        {'grass': 200.0, 'hare': 20.0, 'moss': 200.0}
        >>> found.persistence.item(), found.evenness.round(2).item()
        (1.0, 0.78)
    """
    run = as_dataset(run)
    sites, first = Sites(run), first_of_window(run, window)
    recovered = Recovered(run, sites)
    resource, consumer = link_ends(recovered.community.union)
    sizes, alive = np.zeros(sites.count), is_alive(run)
    for zone in recovered.zones:
        sizes[zone.sites] = alive[zone.species].sum()
    flux, pressure, gain = Moments(), Moments(), Moments()

    def records() -> Iterator[Stock]:
        for record, amounts in enumerate(sites.records(first), start=first):
            carried = _fluxes(recovered, record, amounts, None if by_site else sites.amount_weights)
            stock = stock_of(sites, amounts, by_site)
            flux.add(carried)
            pressure.add(ratio(sum_by_species(resource, carried, len(amounts)), stock.living))
            gain.add(ratio(sum_by_species(consumer, carried, len(amounts)), stock.living))
            yield stock

    found = community_measures(records(), alive, sizes if by_site else alive.sum())
    found |= {"pressure": pressure.mean, "energy_gain": gain.mean, "flux": flux.mean}
    variables = {}
    for name, values in found.items():
        leading = ("link" if name == "flux" else "species",)[: values.ndim - 1]
        units = run["abundance"].attrs["units"] if "biomass" in name else "1"
        if by_site:
            variables[name] = sites.maps(values, leading, MEANINGS[name], units)
        else:
            variables[name] = described(leading, values[..., 0], MEANINGS[name], units)
    if CATCH in run and (CATCH_MAP in run or not by_site):
        own = catch_attributes(run)[CATCH]
        if by_site:
            caught = mean_catch(run, CATCH_MAP, first)[..., sites.inside]
            variables[CATCH] = sites.maps(caught, ("species",), own["long_name"], own["units"])
        else:
            variables[CATCH] = xr.Variable("species", catch_at_mean_site(run, sites, first), own)
    names = run["species"].to_numpy()
    return sites.dataset(
        variables, resource=("link", names[resource]), consumer=("link", names[consumer])
    )


def community_measures(
    records: Iterator[Stock], counted: Floats, species: Any
) -> dict[str, Floats]:
    """The measures that need no rule. All but `biomass` are of the species that are `counted`."""
    biomass, richness, evenness = Moments(), Moments(), Moments()
    for amounts, living in records:
        living = living * counted[:, None]
        alive = np.count_nonzero(living, axis=0)
        biomass.add(amounts)
        richness.add(alive)
        evenness.add(ratio(entropy(living), np.log(np.maximum(alive, 1))))
    survivors = living > 0
    variation = (1 + ratio(0.25, biomass.count)) * ratio(np.sqrt(biomass.variance), biomass.mean)
    return {
        "richness": richness.mean,
        "persistence": richness.mean / species,
        "total_biomass": (biomass.mean * counted[:, None]).sum(axis=0),
        "stability": -ratio(np.where(survivors, variation, 0).sum(axis=0), survivors.sum(axis=0)),
        "evenness": evenness.mean,
        "biomass": biomass.mean,
    }


def _fluxes(recovered: Recovered, record: int, amounts: Floats, weights: Floats | None) -> Floats:
    """As (link, site), or with `weights` their mean as (link, 1)."""
    number = {link: index for index, link in enumerate(recovered.community.union.edges)}
    found = np.zeros((len(number), amounts.shape[1] if weights is None else 1))
    state, habitats = amounts * recovered.scale, recovered.habitats(record)
    for zone, habitat, sites, abundance in pieces(recovered.zones, habitats, state):
        links = np.array([number[link] for link in zone.context.web.edges], int)
        carried = zone.model.fluxes(zone.context, habitat, abundance) / recovered.scale
        if weights is None:
            found[np.ix_(links, sites)] = carried
        else:
            found[links, 0] += carried @ weights[sites]
    return found
