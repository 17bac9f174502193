"""The records that an error offers."""

import networkx as nx
import pytest

from tests.helpers import fault, run

GRID = {"shape": [3, 3], "cell_size": 1}
PATCHES = {"network": nx.path_graph(3)}
ALWAYS = {"catch", "suitability", "net_growth", "net_migration"}


@pytest.mark.parametrize(
    ("landscape", "migration", "of_movement"),
    [
        (GRID, {"walk_distance": 2}, {"flow", "traffic"}),
        (GRID, {}, {"mobility", "flux_east", "flux_north"}),
        (PATCHES, {}, {"mobility", "flow"}),
    ],
    ids=["walks", "by cell", "patches"],
)
def test_each_record_that_is_offered_works(landscape, migration, of_movement):
    keys = {"model": {"rule": "none"}, "landscape": landscape, "migration": migration}
    keys |= {"steps": 0, "step_length": "1 year"}
    message = fault(output={"record": ["births"]}, **keys)
    offered = message.partition("Choose from ")[2].removesuffix(".").split(", ")
    assert set(offered) == ALWAYS | of_movement
    assert "net_growth" in run(output={"record": offered}, **keys)
