"""How well each site suits each species: u, from 0 to 1. Rules read it, and never ask why.

u is the product, or the least, of the species' own map and of its niche on each axis. That is
exp(−½ ((value − optimum) / tolerance)²), or a range: 1 in its middle, and falling to 0 at its ends.
The land cover's suitability multiplies that.
"""

import weakref
from collections.abc import Mapping, Sequence

import numpy as np

from lattice.world.community.niches import Niche, Term
from lattice.world.rules.zones import Zone
from models.habitat import ALL_SUITABLE
from models.numbers import ByLane, by_lane
from models.state import Floats, Share, block_count, site_rows

#: What a row holds: the terms of a niche, or the field of that name.
_Content = tuple[Term, ...] | str
_MULTIPLYING = 2  # the column of a row that is no rival for the least


def _contents(niche: Niche) -> dict[int, _Content]:
    """What a species' u is made of, by the columns of `Habitat.suitability_row`."""
    parts: list[_Content | None] = [niche.terms, niche.own_maps.get("suitability")]
    contents = dict(enumerate(part for part in parts if part))
    if cover := niche.cover.get("suitability"):
        contents[_MULTIPLYING if contents else 0] = cover
    return contents


def suitability_rows(niches: Sequence[Niche]) -> int:
    """How many maps the u of some species take. Those with the same niche share one."""
    return len({content for niche in niches for content in _contents(niche).values()})


class Suitability:
    """The table of u at the sites of one zone, with a row for each niche and each map."""

    def __init__(self, zone: Zone, wanted: bool) -> None:
        """If it is `wanted` by movement or by records, it is there although no rule reads it."""
        self._zone = zone
        self._rows: dict[_Content, int] = {}
        self.row_of_species = np.full((len(zone.species), 3), ALL_SUITABLE, np.int32)
        if wanted or zone.model.reads_suitability:
            for niche, rows in zip(zone.niches, self.row_of_species, strict=True):
                for place, content in _contents(niche).items():
                    rows[place] = self._rows.setdefault(content, len(self._rows))
        self.takes_least = any(niche.takes_least for niche in zone.niches)
        self.rows = site_rows(len(self._rows), len(zone.sites))
        self._made_from: dict[str, weakref.ref[Floats]] = {}

    @property
    def own_maps(self) -> dict[str, Floats]:
        """Where it holds each field that it takes as it is."""
        sites = len(self._zone.sites)
        return {n: self.rows[row, :sites] for n, row in self._rows.items() if isinstance(n, str)}

    def update(self, fields: Mapping[str, Floats], share: Share) -> None:
        """Fill anew the rows whose fields are no longer the same arrays."""
        for name, row in self.own_maps.items():
            if self._is_new(name, values := fields[name]):
                if not np.may_share_memory(row, values):
                    row[:] = values if len(values) == len(row) else values[self._zone.sites]
                self._made_from[name] = weakref.ref(values)
        niches = {row: terms for terms, row in self._rows.items() if not isinstance(terms, str)}
        axes_of_row = {row: {term.axis for term in terms} for row, terms in niches.items()}
        axes = {name: fields[name] for name in set().union(*axes_of_row.values())}
        changed = {name for name, values in axes.items() if self._is_new(name, values)}
        stale = {row: terms for row, terms in niches.items() if axes_of_row[row] & changed}
        if stale:
            self._fill(stale, axes, share)
            self._made_from |= {name: weakref.ref(axes[name]) for name in changed}

    def _is_new(self, name: str, values: Floats) -> bool:
        return name not in self._made_from or self._made_from[name]() is not values

    def _fill(
        self, niches: Mapping[int, tuple[Term, ...]], axes: Mapping[str, Floats], share: Share
    ) -> None:
        from lattice.world.conditions.suitability_kernels import fill_niches  # imports Numba
        from models.kernels.jit import variant

        terms = [(row, term) for row, niche in niches.items() for term in niche]
        names = list(dict.fromkeys(term.axis for _, term in terms))
        number_of = {name: number for number, name in enumerate(names)}
        places = np.array([(row, number_of[term.axis]) for row, term in terms], np.uint32)
        shapes = self._shapes([term for _, term in terms])
        kernel = variant(fill_niches, "members") if isinstance(shapes, ByLane) else fill_niches
        values = self._zone.part_of_rows([axes[name] for name in names])

        def fill(blocks: range) -> None:
            kernel(places, shapes, values, self.takes_least, self.rows, blocks.start, blocks.stop)

        sites = len(self._zone.sites)
        share(f"suitability of {len(terms) * sites}", block_count(sites), fill)

    def _shapes(self, terms: Sequence[Term]) -> Floats | ByLane:
        """As (term, 4), with NaN after an optimum and a tolerance."""
        members = self._zone.context.members
        if not (members and any(term.of_members for term in terms)):
            return np.array([_padded(term.shape) for term in terms], float)
        by_term = [term.of_members or [term.shape] * members.lineup.members for term in terms]
        shapes = np.array([list(map(_padded, of_term)) for of_term in by_term], float)
        return by_lane(shapes.swapaxes(0, 1), members.lineup)


def _padded(shape: tuple[float, ...]) -> tuple[float, ...]:
    return (*shape, np.nan, np.nan)[:4]
