"""What a user is told of their choice of rule."""

import networkx as nx
import pytest

from tests.helpers import LINKS, NO_MIGRATION, SMALL, cli, run, write

CHAIN = {"links": [["plant", "deer"], ["deer", "wolf"]]}


def notes(**keys):
    return run(steps=0, **keys).attrs.get("notes", "")


def test_the_chain_that_is_warned_of_does_collapse():
    result = run(steps=300, web=CHAIN, landscape={"shape": [10, 10]})
    assert "one basal species stalls: plant" in result.attrs["notes"]
    assert result.total[-1].values[1:].tolist() == [0, 0]


def test_carnivores_are_named_and_omnivores_are_not():
    assert "outlive their prey: fox. For predators that follow" in notes()
    assert "hardly born: fox" in notes(model={"surplus_death": 0.1})
    assert notes(web={"links": [*LINKS, ["moss", "fox"]]}) == ""
    assert notes(web=CHAIN, model={"rule": "bioenergetic"}) == ""
    assert notes(web=nx.empty_graph(2, nx.DiGraph)) == ""


@pytest.mark.parametrize(("length", "unit"), [("1 year", "1 year"), ("1 month", "30.4 days")])
def test_a_dated_bioenergetic_run_notes_its_unit_of_time(length, unit):
    dated = {"start": "2000-01-01", "step_length": length}
    assert f"time is {unit} here" in notes(model={"rule": "bioenergetic"}, **dated)
    assert notes(model={"rule": "bioenergetic", "dt": 1}, **dated) == ""


def test_the_command_states_it_also_where_dt_is_set():
    dated = 'start = 2000-01-01\nstep_length = "1 day"\nmodel = { rule = "bioenergetic", dt = 4 }'
    assert "rule's time is 6 hours" in cli("check", write("a.toml", dated + SMALL)).stdout


def test_movement_by_cell_is_noted_where_species_must_keep_up_with_a_climate():
    def noted(trend, **keys):
        landscape = {"shape": [8, 2], "environment": {"gradient": [2, 14], "trend": trend}}
        return "speed depends on the cells' size" in run(landscape=landscape, **keys).attrs["notes"]

    assert noted(0.04)
    assert not noted(0)
    assert not noted(0.04, migration=NO_MIGRATION)
