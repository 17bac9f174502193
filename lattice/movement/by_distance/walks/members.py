"""The walks of a batch whose members do nothing else, and meet the same ground."""

from functools import partial
from itertools import chain

import numpy as np

from lattice.errors import LatticeError
from lattice.movement.by_distance.dispersal import Dispersal, dispersals_of
from lattice.movement.by_distance.walks.member_kernels import Ground, Paces, Rows, walk_members
from lattice.movement.by_distance.walks.sweep_kernels import Draws
from lattice.movement.by_distance.walks.tiles import NO_TABLE
from lattice.movement.by_distance.walks.walks import NEGLIGIBLE, Walks
from lattice.movement.interface import Movers, Surroundings
from lattice.movement.settings import MigrationSettings
from models.foodweb.traits import SPECIES, TRAITS_BY_MEMBER, trait_values
from models.kernels.jit import variant
from models.state import Floats, Populations, Share, site_rows

#: By species, each member's dispersal.
MemberWalkers = dict[int, list[Dispersal]]


def only_walkers(settings: MigrationSettings, movers: Movers) -> MemberWalkers | None:
    """Those who walk or drift, unless anything else moves, or is lost, counted or met alone."""
    assert movers.members
    web, members = movers.web, range(movers.members.lineup.members)
    if movers.barriers or settings.food == "amount" or movers.landscape.boundary == "open":
        return None
    if not movers.members.shares_narrow_cover or any("seasons" in t for t in web.nodes.values()):
        return None
    by_trait = {
        trait: trait_values(web, trait, Dispersal._field_defaults[trait]).T.tolist()
        for owners, trait in web.graph.get(TRAITS_BY_MEMBER, ())
        if owners == SPECIES and trait in Dispersal._fields
    }
    walkers = {}
    for species, (name, usual) in enumerate(dispersals_of(web).items()):
        traits = {trait: values[species] for trait, values in by_trait.items()}
        if not web.degree[name]:  # it finds food nowhere, so that slope is level
            traits["food_attraction"] = [0] * len(members)
        each = [usual] * len(members)
        if traits:
            each = [
                usual._replace(**{t: values[m] for t, values in traits.items()}) for m in members
            ]
        manners = {
            (bool(d.diffusion or d.drift), d.climbs_habitat, d.climbs_food) for d in set(each)
        }
        if len(manners) > 1 or any(dispersal.jumps_a_year for dispersal in set(each)):
            return None
        if each[0].diffusion or each[0].drift:
            walkers[species] = each
    return walkers or None


class MemberWalks(Walks):
    """The first member's walks, which give the terrain to all."""

    def __init__(self, settings: MigrationSettings, movers: Movers, walkers: MemberWalkers) -> None:
        assert movers.members
        super().__init__(settings, movers, {s: each[0] for s, each in walkers.items()}, None)
        self._lineup, self._seeds = movers.members.lineup, movers.members.seeds
        self._of_members = walkers
        self._met_by_all: Surroundings | None = None
        self._is_shared = False
        self._paces: dict[int, Paces] = {}
        follows_food = any(each[0].climbs_food for each in walkers.values())
        self.needs: tuple[str, ...] = ("preference",) if follows_food else ()

    def meet_all(self, surroundings: Surroundings, of_first: Surroundings) -> bool:
        """Work out what has changed. Return whether all members can walk in one call."""
        if surroundings is not self._met_by_all:
            self._met_by_all = surroundings
            maps = (surroundings.connectivity.rows, surroundings.mobility.rows)
            self._is_shared = all(map(self._is_alike, chain(*maps, surroundings.current or ())))
            try:
                if self._is_shared:
                    self.meet(of_first)
                    self._paces = {s: self._paces_of(s, surroundings) for s in self._of_members}
            except LatticeError:  # which only some members may have
                self._is_shared = False
        return self._is_shared

    def walk_all(self, state: Populations, step: int, share: Share) -> None:
        """Let every species of every member walk and drift."""
        for species in self._of_members:
            walk = partial(self._walk_some, species, self._rows_of(species, state), step)
            share(f"walks of {species}", self._lineup.members, walk)

    def _rows_of(self, species: int, state: Populations) -> Rows:
        assert self._met_by_all
        dispersal = self._walkers[species]
        suitability = self._met_by_all.suitability(species) if dispersal.climbs_habitat else None
        return Rows(
            state.abundance[species, None],
            NO_TABLE if suitability is None else suitability,
            state.preference[species, None] if dispersal.climbs_food else NO_TABLE,
        )

    def _walk_some(self, species: int, rows: Rows, step: int, members: range) -> None:
        plan, sites = self._plans[species], self._lineup.sites
        terrain, work, (spare, batch) = plan.terrain, self._workspace(), self._scratch()
        if not hasattr(self._threads, "rows"):
            self._threads.rows = [site_rows(1, sites) for _ in (*Rows._fields, "weight")]
            if self._movers.weight is not None:
                self._threads.rows[-1][0, :sites] = self._movers.weight
        *room, weight = self._threads.rows
        negligible = 0.0 if terrain.whole else NEGLIGIBLE
        tables = (self._tiling, self._joined, terrain.axes, terrain.passable, plan.inflows)
        variant(walk_members, "whole" if terrain.whole else "real")(
            Ground(sites, *tables, negligible),
            self._paces[species],
            rows,
            Rows(*(row if len(used) else NO_TABLE for row, used in zip(room, rows, strict=True))),
            NO_TABLE if self._movers.weight is None else weight,
            work._replace(spare=spare),
            self._threads.sums,
            self._threads.queue,
            Draws(self._seed, step, species, batch) if terrain.whole else None,
            members.start,
            members.stop,
        )

    def _paces_of(self, species: int, surroundings: Surroundings) -> Paces:
        each, terrain = self._of_members[species], self._plans[species].terrain
        suitability = surroundings.suitability(species)
        is_alike = suitability is None or self._is_alike(suitability[0])
        by_member = None if suitability is None else self._lineup.by_member(suitability)
        known: dict[object, tuple[float, ...]] = {}
        paces = []
        for member, dispersal in enumerate(each):
            key = dispersal if is_alike else member
            if key not in known:
                its_own = partial(_of_member, by_member, member)
                substeps, margin = self._pace(dispersal, terrain, its_own, is_confined=False)
                known[key] = (*self._drives(dispersal, substeps), substeps, margin)
            paces.append(known[key])
        *drives, substeps_of_all, margins = np.array(paces, float).T.copy()
        counts = (substeps_of_all.astype(np.int64), margins.astype(np.int64))
        return Paces._make([*drives, *counts, self._seeds])

    def _is_alike(self, row: Floats) -> bool:
        members = self._lineup.by_member(row)
        return bool((members == members[0]).all())


def _of_member(rows: Floats | None, member: int) -> Floats | None:
    return None if rows is None else rows[member]
