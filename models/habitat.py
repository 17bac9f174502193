"""What a local rule may know of its sites in one step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.state import LANES, Floats, as_site_rows

#: What a disturbance can multiply in a local rule, and the columns of `Habitat.factor_row`.
FACTORS = ("birth", "predation", "natural_death", "capacity")
BIRTH, PREDATION, NATURAL_DEATH, CAPACITY = range(4)
#: In place of a row of `Habitat.suitability`, for a species whose u is 1 everywhere.
ALL_SUITABLE = -1
#: In place of a row of `Habitat.mortality`, for a species to which no site adds any.
HARMLESS = -1


class Habitat(NamedTuple):
    """Each array of reals has the columns of `site_rows`. Amounts are in the state's unit."""

    capacity: Floats  #: one row
    temperature: Floats  #: one row in °C, or none if the rule reads none or there is none
    fields: Floats  #: a row for each of the rule's `field_keys`
    factors: Floats  #: rows of multipliers, which species share; row 0 is all ones
    suitability: Floats  #: rows of u, from 0 to 1, which species share
    mortality: Floats  #: rows that add to `background_death`, which species share
    factor_row: NDArray[np.uint32]  #: (species, what is multiplied)
    #: By species, a row or ALL_SUITABLE. For one that has a first, likewise a second and a third.
    #: So a species that shares its niche and has a map of its own needs no row for their product.
    suitability_row: NDArray[np.int32]
    takes_least: bool  #: of the first two, and not their product. The third always multiplies
    mortality_row: NDArray[np.int32]  #: by species, a row or HARMLESS
    largest_capacity: Floats  #: of the whole landscape, as (pack, lane). One row may serve all
    #: A row for each species of each harvest that is open: the species, and the row of its rate.
    harvests: NDArray[np.uint32]
    #: For each of those harvests its rate, which is 0 where it does not act, and then its quota.
    harvest_terms: Floats

    def factor(self, kind: int) -> Floats:
        """One multiplier, as (species, site)."""
        return self.factors[self.factor_row[:, kind]]

    def suitability_of(self, species: int) -> Floats | None:
        """A species' u, or None if that is 1. It may be the table's own row."""
        first, second, third = self.suitability_row[species]
        if first == ALL_SUITABLE:
            return None
        u = self.suitability[first]
        if second != ALL_SUITABLE:
            combine = np.minimum if self.takes_least else np.multiply
            u = combine(u, self.suitability[second])
        return u if third == ALL_SUITABLE else u * self.suitability[third]

    def suitabilities(self) -> Floats:
        """u, as (species, site)."""
        table = np.ones((len(self.suitability_row), self.capacity.shape[1]))
        for species, row in enumerate(table):
            if (suitable := self.suitability_of(species)) is not None:
                row[:] = suitable
        return table

    def mortalities(self) -> Floats:
        """What the sites add to `background_death`, as (species, site)."""
        table = np.zeros((len(self.mortality_row), self.capacity.shape[1]))
        harmed = self.mortality_row != HARMLESS
        table[harmed] = self.mortality[self.mortality_row[harmed]]
        return table

    def harvest_rates(self, abundance: Floats) -> Floats:
        """The rate at which the open harvests take from so much, both as (species, site)."""
        rates = np.zeros((len(self.factor_row), self.capacity.shape[1]))
        for species, row in self.harvests:
            rate, quota = self.harvest_terms[row : row + 2]
            with np.errstate(divide="ignore", invalid="ignore"):
                rates[species] += np.fmin(rate, quota / abundance[species])
        return rates

    def part(self, sites: slice | NDArray[np.intp]) -> "Habitat":
        """Some of the sites, for NumPy but not for kernels."""
        tables = ["capacity", "temperature", "fields", "factors"]
        tables += ["suitability", "mortality", "harvest_terms"]
        return self._replace(**{name: getattr(self, name)[:, sites] for name in tables})


def plain_habitat(species: int, capacity: Floats) -> Habitat:
    """An undisturbed habitat that suits everyone, from each site's capacity."""
    sites = len(capacity)
    return Habitat(
        capacity=as_site_rows([capacity], sites),
        temperature=as_site_rows([], sites),
        fields=as_site_rows([], sites),
        factors=as_site_rows([np.ones(sites)], sites),
        suitability=as_site_rows([], sites),
        mortality=as_site_rows([], sites),
        factor_row=np.zeros((species, len(FACTORS)), np.uint32),
        suitability_row=np.full((species, 3), ALL_SUITABLE, np.int32),
        takes_least=False,
        mortality_row=np.full(species, HARMLESS, np.int32),
        largest_capacity=np.full((1, LANES), float(capacity.max())),
        harvests=np.zeros((0, 2), np.uint32),
        harvest_terms=as_site_rows([], sites),
    )
