"""What has gone along each way of a network, read from the flows that a move leaves behind."""

import numpy as np

from lattice.movement.by_cell.chance_kernels import Traffic
from lattice.movement.by_cell.neighbours import NetworkWays
from lattice.movement.pairs import Pairs


class PairFlows:
    """Sums of the amounts that were admitted."""

    def __init__(self, ways: NetworkWays, pairs: Pairs, species: int, is_cut: bool) -> None:
        """If `is_cut`, a move leaves the flows that wanted in, and the share that was let in."""
        self._places, self._heads, self._is_cut = ways.places_of(pairs), pairs.heads, is_cut
        #: (species, pair)
        self.sums = np.zeros((species, len(pairs.heads)))

    def add(self, species: int, traffic: Traffic) -> None:
        """Take the traffic in which this species was the last to move."""
        flows = traffic.flows[0].take(self._places)
        if self._is_cut:
            flows *= traffic.cut[0].take(self._heads)
        self.sums[species] += flows
