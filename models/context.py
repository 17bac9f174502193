"""What a local rule is given for a whole run, and the length of a year."""

from typing import NamedTuple

import networkx as nx

YEAR_SECONDS = 365 * 86400.0


class Context(NamedTuple):
    """What a rule is given for a whole run."""

    web: nx.DiGraph  #: its nodes and arcs carry their traits
    seed: int = 0
    scale: float = 1.0  #: what the state holds for one of the rule's own units of abundance
    step_seconds: float = YEAR_SECONDS
    caught: tuple[int, ...] = ()  #: the species that the rule or any harvest may catch
