"""The pairs of patches between which a run records `flow`."""

import networkx as nx

from lattice.movement.by_distance.dispersal import dispersals_of
from lattice.movement.by_distance.jumps.laws import Law, law_of
from lattice.movement.pairs import Pairs, in_order
from lattice.results.variables import FLOW
from lattice.scenario.schema import Scenario
from lattice.space.landscape import Landscape
from lattice.space.network import Network


def recorded_pairs(scenario: Scenario, web: nx.DiGraph, landscape: Landscape) -> Pairs | None:
    """Those within reach of any species' jumps, or else a network's ways. A grid has none."""
    if FLOW not in scenario.output.record or not isinstance(landscape.space, Network):
        return None
    if laws := _laws(scenario, web):
        from lattice.movement.by_distance.jumps.on_patches import joined_pairs  # slow to import

        return joined_pairs(landscape, laws)
    tails, heads, _ = landscape.space.among(landscape.inside)
    return in_order(tails, heads)


def count_recorded_pairs(scenario: Scenario, web: nx.DiGraph, landscape: Landscape) -> int:
    """How many there are at most, without the memory that it takes to list them."""
    if FLOW not in scenario.output.record or not isinstance(landscape.space, Network):
        return 0
    if laws := _laws(scenario, web):
        from lattice.movement.by_distance.jumps.on_patches import pairs_within_reach

        return pairs_within_reach(landscape, [max(laws, key=lambda law: law.cut)])
    tails, _, _ = landscape.space.among(landscape.inside)
    return len(tails)


def _laws(scenario: Scenario, web: nx.DiGraph) -> set[Law]:
    if not scenario.migration.by_distance:
        return set()
    return {law_of(each) for each in dispersals_of(web).values() if each.jumps_a_year}
