"""A step of jumps, a species at a time: who leaves, in how many rounds."""

import numpy as np
from numpy.typing import NDArray

from lattice.errors import Findings
from lattice.movement.by_distance.bands import Bands
from lattice.movement.by_distance.dispersal import Dispersal
from lattice.movement.by_distance.jumps.crowds import round_into, thinned
from lattice.movement.by_distance.jumps.laws import law_of
from lattice.movement.by_distance.jumps.on_grids import GridJumps
from lattice.movement.by_distance.jumps.rounds import Round, Sites, round_count
from lattice.movement.interface import PAIR_FLOWS, Movers, SpeciesMaps, Surroundings
from lattice.movement.settings import MigrationSettings
from lattice.space.grid import Grid
from models.kernels.streams import Purpose
from models.state import Floats, Populations


class Jumps:
    """Any thread may let any species jump, once `meet` has returned."""

    def __init__(
        self, settings: MigrationSettings, movers: Movers, jumpers: dict[int, Dispersal]
    ) -> None:
        """`jumpers` are those that jump, by their numbers."""
        self._movers = movers
        self._jumpers = jumpers
        self._names = list(movers.web)
        self._years = movers.years * settings.every
        landscape = movers.landscape
        strays_die = settings.off_map == "die"
        self._sites: Sites
        if isinstance(landscape.space, Grid):
            self._sites = GridJumps(landscape, strays_die)
        else:
            from lattice.movement.by_distance.jumps.on_patches import PatchJumps  # slow to import

            laws = map(law_of, jumpers.values())
            self._sites = PatchJumps(landscape, strays_die, laws, movers.pairs)
        self.tallies: dict[str, Floats] = {}
        if movers.pairs:
            self.tallies[PAIR_FLOWS] = np.zeros((len(movers.web), len(movers.pairs.tails)))
        self._whole = self._sites.laid_out(movers.whole)
        self._all_whole, self._any_whole = movers.whole.all(), movers.whole.any()
        self._connectivity: SpeciesMaps | None = None
        self._open: dict[int, NDArray[np.bool_]] = {}
        self._version = 0

    def meet(self, surroundings: Surroundings) -> None:
        """Take note of what has changed since the last step."""
        self._mobility = surroundings.mobility
        connectivity = surroundings.connectivity
        if connectivity is self._connectivity:
            return
        kinds = {int(connectivity.row_of_species[species]) for species in self._jumpers}
        open_sites = {kind: self._sites.laid_out(connectivity.rows[kind] > 0) for kind in kinds}
        if not _same(open_sites, self._open):
            self._version += 1
        self._connectivity = connectivity
        self._open = open_sites

    def jump(self, species: int, state: Populations, step: int, bands: Bands) -> float:
        """Let one species jump. Return the amount that was lost."""
        assert self._connectivity
        sites = self._sites
        weight = self._movers.weight
        abundance = state.abundance[species, : self._movers.landscape.sites]
        kind = int(self._connectivity.row_of_species[species])
        jump = Round(law_of(self._jumpers[species]), self._open[kind], kind, self._version, bands)
        if PAIR_FLOWS in self.tallies:
            jump = jump._replace(flows=self.tallies[PAIR_FLOWS][species])

        rate = self._jumps_in_a_step(species)
        findings = Findings()
        with findings.about(repr(self._names[species])):
            rounds = round_count(float(rate.max() if isinstance(rate, np.ndarray) else rate))
        findings.raise_faults()
        if not rounds:
            return 0.0
        share = np.minimum(rate / rounds, 1)
        if len(state.hunger):
            share = share * sites.laid_out(state.hunger[species, : len(abundance)])

        before = None if weight is None else abundance * weight
        amounts = sites.laid_out(abundance if before is None else before.copy())
        if self._any_whole and (self._whole & (jump.is_open | (amounts > 0))).any():
            keys = [self._movers.seed, step % 2**64, Purpose.JUMPS.value, species]
            random = np.random.Generator(np.random.Philox(keys))
            send = self._send_whole if self._all_whole else self._send_mixed
            lost = sum(send(jump, amounts, share, random) for _ in range(rounds))
        else:
            lost = sum(sites.send_reals(jump, amounts, share) for _ in range(rounds))
        after = sites.by_site(amounts)
        if weight is not None:
            np.divide(after, weight, out=abundance, where=after != before)
        elif not np.may_share_memory(after, abundance):
            abundance[:] = after
        return lost

    def _jumps_in_a_step(self, species: int) -> Floats | float:
        """An individual's mean number of jumps, by site if a disturbance changes its mobility."""
        rate = self._jumpers[species].jumps_a_year * self._years
        row = self._mobility.row_of_species[species]
        return rate * self._sites.laid_out(self._mobility.rows[row]) if row else rate

    def _send_whole(
        self, jump: Round, counts: Floats, share: Floats | float, random: np.random.Generator
    ) -> float:
        leavers = thinned(counts, share, random, jump.bands)
        return self._sites.send_whole(jump, counts, leavers, random)

    def _send_mixed(
        self, jump: Round, amounts: Floats, share: Floats | float, random: np.random.Generator
    ) -> float:
        """Each site sends what it holds. Real amounts that reach whole sites are then rounded."""
        counts, reals = amounts * self._whole, amounts * ~self._whole
        lost = self._send_whole(jump, counts, share, random)
        if reals.any():
            lost += self._send_and_round(jump, reals, share, random)
        np.add(counts, reals, out=amounts)
        return lost

    def _send_and_round(
        self, jump: Round, reals: Floats, share: Floats | float, random: np.random.Generator
    ) -> float:
        """The flows into a whole site are scaled to what arrives there after the rounding."""
        before = reals.copy()
        if jump.flows is None:
            lost = self._sites.send_reals(jump, reals, share)
            round_into(reals, self._whole, before, random)
            return lost
        assert self._movers.pairs
        heads, flows = self._movers.pairs.heads, np.zeros_like(jump.flows)
        lost = self._sites.send_reals(jump._replace(flows=flows), reals, share)
        unrounded = reals.copy()
        round_into(reals, self._whole, before, random)
        is_rounded = self._whole & (unrounded > 0)
        flows /= np.where(is_rounded, unrounded, 1)[heads]
        flows *= np.where(is_rounded, reals, 1)[heads]
        np.add(jump.flows, flows, out=jump.flows)
        return lost


def _same(maps: dict[int, NDArray], others: dict[int, NDArray]) -> bool:
    if maps.keys() != others.keys():
        return False
    return all(np.array_equal(maps[kind], others[kind]) for kind in maps)
