"""The usual measures of a food web, over the last part of a run."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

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
from lattice.world.conditions.habitats import pieces
from models.foodweb.structure import link_ends, sum_by_species
from models.members import summed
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
    living: Floats  #: the amounts, with 0 for a species that does not count as present there


def stock_of(sites: Sites, amounts: Floats, by_site: bool = False) -> Stock:
    """The stock of each site, or of the mean site, at which all live that are present anywhere."""
    present = sites.presence.of(amounts)
    if by_site:
        return Stock(amounts, amounts * present)
    return pooled_stock(sites, amounts[None], present[None])


def pooled_stock(sites: Sites, amounts: Floats, present: NDArray[np.bool_]) -> Stock:
    """From (run, species, site), with each run's mean site as a place."""
    mean = np.einsum("...i,i", np.ascontiguousarray(amounts), sites.amount_weights)
    return Stock(mean.T, (mean * present.any(axis=-1)).T)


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
    sites = Sites(run)
    first = first_of_window(run, window)
    recovered = Recovered(run, sites)
    resource, consumer = link_ends(recovered.community.union)
    alive = is_alive(run)
    web_sizes = np.zeros(sites.count)
    for zone in recovered.zones:
        web_sizes[zone.sites] = alive[zone.species].sum()
    flux, pressure, gain = Moments(), Moments(), Moments()

    def records() -> Iterator[Stock]:
        """Each record's stock. Its fluxes are tallied on the way, so that it is read once."""
        for record, amounts in enumerate(sites.records(first), start=first):
            carried = _fluxes(recovered, record, amounts, None if by_site else sites.amount_weights)
            stock = stock_of(sites, amounts, by_site)
            flux.add(carried)
            pressure.add(ratio(sum_by_species(resource, carried, len(amounts)), stock.living))
            gain.add(ratio(sum_by_species(consumer, carried, len(amounts)), stock.living))
            yield stock

    means = community_measures(records(), alive, web_sizes if by_site else alive.sum())
    means |= {"pressure": pressure.mean, "energy_gain": gain.mean, "flux": flux.mean}
    variables = {}
    for name, values in means.items():
        leading: tuple[str, ...] = ()
        if values.ndim > 1:
            leading = ("link",) if name == "flux" else ("species",)
        units = run["abundance"].attrs["units"] if "biomass" in name else "1"
        if by_site:
            variables[name] = sites.maps(values, leading, MEANINGS[name], units)
        else:
            variables[name] = described(leading, values[..., 0], MEANINGS[name], units)
    if CATCH in run and (CATCH_MAP in run or not by_site):
        variables[CATCH] = _catch(run, sites, first, by_site)
    names = run["species"].to_numpy()
    return sites.dataset(
        variables, resource=("link", names[resource]), consumer=("link", names[consumer])
    )


def _catch(run: xr.Dataset, sites: Sites, first: int, by_site: bool) -> xr.Variable:
    """Each species' mean catch from the record `first` on, as maps or at a mean site."""
    attributes = catch_attributes(run)[CATCH]
    if not by_site:
        return xr.Variable("species", catch_at_mean_site(run, sites, first), attributes)
    caught = mean_catch(run, CATCH_MAP, first)[..., sites.inside]
    return sites.maps(caught, ("species",), attributes["long_name"], attributes["units"])


def community_measures(
    records: Iterator[Stock], is_counted: NDArray[np.bool_], species_count: Any
) -> dict[str, Floats]:
    """The measures that need no rule, over some records, for each site or for the pooled one.

    `biomass` is by (species, place). Richness, persistence, total biomass, stability and evenness
    are by place, and leave out the species that are not counted, such as detritus. `species_count`
    is how many counted ones the web has, in all or at each place. A record with fewer than two of
    them alive has no evenness, and is left out of that mean.
    """
    biomass, richness, evenness = Moments(), Moments(), Moments()
    for amounts, living in records:
        living = living * is_counted[:, None]
        alive_count = np.count_nonzero(living, axis=0)
        biomass.add(amounts)
        richness.add(alive_count)
        evenness.add(ratio(entropy(living), np.log(np.maximum(alive_count, 1))))
    survivors = living > 0  # in the last record
    for_few_records = 1 + ratio(0.25, biomass.count)  # 1 + 1/(4n) unbiases a CV
    variation = for_few_records * ratio(np.sqrt(biomass.variance), biomass.mean)
    return {
        "richness": richness.mean,
        "persistence": richness.mean / species_count,
        "total_biomass": summed(biomass.mean * is_counted[:, None], 0),
        "stability": -ratio(summed(np.where(survivors, variation, 0), 0), survivors.sum(axis=0)),
        "evenness": evenness.mean,
        "biomass": biomass.mean,
    }


def _fluxes(recovered: Recovered, record: int, amounts: Floats, weights: Floats | None) -> Floats:
    """A record's fluxes as (link, site), or with `weights` their mean as (link, 1)."""
    row_of = {link: row for row, link in enumerate(recovered.community.union.edges)}
    fluxes = np.zeros((len(row_of), amounts.shape[1] if weights is None else 1))
    state = amounts * recovered.scale
    habitats = recovered.habitats(record)
    for zone, habitat, sites, abundance in pieces(recovered.zones, habitats, state):
        links = np.array([row_of[link] for link in zone.context.web.edges], int)
        carried = zone.model.fluxes(zone.context, habitat, abundance) / recovered.scale
        if weights is None:
            fluxes[np.ix_(links, sites)] = carried
        else:
            fluxes[links, 0] += carried @ weights[sites]
    return fluxes
