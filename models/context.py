"""What a local rule is given for a whole run, and the length of a year."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from models.members import Members
from models.numbers import ByLane, by_lane

YEAR_SECONDS = 365 * 86400.0


class Context(NamedTuple):
    """What a rule is given for a whole run."""

    web: nx.DiGraph  #: its nodes and arcs carry their traits
    seed: int = 0
    scale: float = 1.0  #: what the state holds for one of the rule's own units of abundance
    step_seconds: float = YEAR_SECONDS
    caught: tuple[int, ...] = ()  #: the species that the rule or any harvest may catch
    members: Members | None = None  #: if the sites are those of a batch

    @property
    def seeds(self) -> np.uint64 | ByLane:
        """What kernels take for the seed."""
        if self.members:
            return by_lane(self.members.seeds, self.members.lineup)
        return np.uint64(self.seed)

    @property
    def variant(self) -> str:
        """What labels the compiled form of a kernel that takes the `seeds`."""
        return "members" if self.members else ""
