"""Interactions other than feeding: from keys, from a table, and from a web's own file."""

import json

import networkx as nx
import numpy as np
import pytest

import lattice
from lattice.world.building import build_world
from tests.helpers import LINKS, cli, fault, run, scenario, write

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")
BIO = {"rule": "bioenergetic"}
ALL = [
    ("facilitation", "hare", "moss", 0.5),
    ("competition", "grass", "moss", 0.25),
    ("interference", "fox", "hare", 2.0),
    ("refuge", "grass", "hare", 1.0),
]
TABLE = "kind,from,to,strength\n" + "".join(",".join(map(str, row)) + "\n" for row in ALL)
WEB = TABLE.replace("\n", "\n" + "".join(f"feeding,{a},{b},\n" for a, b in LINKS), 1)


def as_tables(links):
    return [dict(zip(("kind", "from", "to", "strength"), own, strict=False)) for own in links]


def found(**keys):
    """The interactions of each zone, and the notes."""
    world = build_world(scenario(**{"model": BIO} | keys))
    links = [zone.context.web.graph.get("interactions", []) for zone in world.zones]
    return *links, "\n".join(world.notes)


def multigraph():
    graph = nx.MultiDiGraph([(*link, {"kind": "trophic"}) for link in LINKS])
    graph.add_edges_from((a, b, {"kind": kind, "weight": s}) for kind, a, b, s in ALL)
    return graph


def test_every_source_gives_the_same():
    nx.write_graphml(multigraph(), "web.graphml")
    roles = write("roles.csv", WEB.replace("kind,from,to", "type,resource,consumer"))
    untidy = "My table\n\n" + TABLE.title().replace(",", ";").replace(".", ",").replace(
        "\n", "\r\n"
    )
    for name in ("Grass", "Moss", "Hare", "Fox"):
        untidy = untidy.replace(name, name.lower())
    for keys in (
        {"interactions": as_tables(ALL)},
        {"interactions": [{"file": write("table.csv", TABLE)}]},
        {"interactions": [{"file": write("untidy.csv", untidy, "utf-16")}]},
        {"interactions": [{"file": write("per.csv", TABLE.replace("strength", "strength (1/g)"))}]},
        {"web": {"file": write("web.csv", WEB)}},
        {"web": {"file": roles}},
        {"web": {"file": write("units.csv", WEB.replace("strength", "Strength (per g)"))}},
        {"web": {"file": write("zeros.csv", WEB.replace(",\n", ",0\n").replace("0.25", "-0.25"))}},
        {"web": {"file": "web.csv", "interactions": False}, "interactions": [{"file": roles}]},
        {"web": {"file": "web.graphml"}},
        {"web": multigraph()},
        {"web": lattice.read_web("web.csv", interactions=True)},
    ):
        assert sorted(found(**keys)[0]) == sorted(ALL)


def test_lists_make_every_pair_and_a_later_table_wins():
    plants = ["grass", "moss"]
    tables = as_tables([("competition", plants, plants), ("competition", "moss", "grass", 3)])
    expected = [("competition", "grass", "moss", 1), ("competition", "moss", "grass", 3)]
    assert found(interactions=tables)[0] == expected
    pairs = {"file": write("pairs.csv", "source,target\ngrass,moss\n"), "kind": "competition"}
    over_the_web = found(web={"file": write("w.csv", WEB)}, interactions=[pairs | {"strength": 7}])
    assert over_the_web[0] == [ALL[0], (*ALL[1][:3], 7), *ALL[2:]]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (("facilitation", "grass", "hare"), "facilitation acts on a producer, and 'hare' is none"),
        (("competition", "fox", "hare"), "competition acts on a producer"),
        (("interference", "hare", "moss"), "interference acts on a consumer"),
        (("refuge", "grass", "fox"), "refuge acts on a species that is eaten"),
        (("interference", "fox", "fox"), "'fox' cannot act on itself"),
        (("refuge", "gras", "hare"), "no species 'gras'. Did you mean 'grass'?"),
        (("refuge", "grass", "hare", -1), "interactions[1].strength = -1"),
        (("mutualism", "grass", "hare"), "interactions[1].kind = 'mutualism'"),
        (("refuge", "grass"), "give it either `kind`, `from` and `to`, or a `file`"),
        ("kind,from,to\nrefuge,grass,hare\nrefuge,moss,fox\n", "t.csv, line 3: refuge acts on"),
        ("kind,from,to\nrefuje,grass,hare\n", "line 2: there is no kind 'refuje'. Did you mean"),
        ("kind,from,to\nrefuge,grass,\n", "line 2: an interaction needs two species"),
        ("from,to\ngrass,hare\n", "has no column `kind`"),
        ("kind,one,other\nrefuge,grass,hare\n", "needs the columns `kind`, `from` and `to`"),
        ("kind,from,to\n", "a header but no interactions"),
        (TABLE + "refuge,moss,hare,\n", "line 6: the strength is missing"),
        (TABLE + "competition,moss,grass,-1\n", "line 6: the strength is -1"),
        (TABLE + "refuge,grass,hare,2\n", "line 6: an earlier row gives this another strength"),
    ],
)
def test_a_fault_is_named(table, message):
    tables = [{"file": write("t.csv", table)}] if isinstance(table, str) else as_tables([table])
    assert message in fault(model=BIO, interactions=tables)


def test_a_key_cannot_contradict_a_column():
    tables = [{"file": write("t.csv", TABLE), "strength": 2}]
    assert "leave out the key `strength`" in fault(model=BIO, interactions=tables)


def test_another_rule_refuses_the_tables_and_leaves_a_files_out():
    assert 'only rule = "bioenergetic" has them' in fault(interactions=as_tables(ALL))
    links, notes = found(model={}, web={"file": write("w.csv", WEB)})
    assert (links, "`interactions = true` reads facilitation, comp" in notes) == ([], True)
    graph = lattice.read_web("w.csv", rule="bioenergetic")
    assert "left out its interactions" in found(model={}, web=graph)[1]


def test_a_webs_file_may_hold_more_than_the_model_has():
    rows = "competition,fox,hare,1\nrefuge,rock,fox,1\nmutualism,bee,moss,1\nrefuge,shrub,hare,3\n"
    world = build_world(scenario(model=BIO, web={"file": write("w.csv", WEB + rows)}))
    assert list(world.web) == ["grass", "hare", "moss", "fox", "shrub"]
    assert world.zones[0].context.web.graph["interactions"] == [
        *ALL,
        ("refuge", "shrub", "hare", 3),
    ]
    notes = "\n".join(world.notes)
    assert "left out 1 link of competition, from 'fox' to 'hare'" in notes
    assert "left out what is no feeding link: mutualism (1)." in notes
    assert "read 2 links of refuge, such as from 'grass' to 'hare' with strength 1" in notes


def test_verbs_tell_the_way_and_direction_turns_only_feeding():
    rows = ["hare,eats,grass", "hare,eats,moss", "grass,facilitates,moss", "grass,shelteredBy,moss"]
    globi = write(
        "g.csv", "\n".join(["sourceTaxonName,interactionTypeName,targetTaxonName", *rows])
    )
    expected = [("facilitation", "grass", "moss", 1), ("refuge", "moss", "grass", 1)]
    assert found(web={"file": globi, "interactions": True})[0] == expected
    assert found(web={"file": globi})[0] == []  # as in the first release
    turned = write("t.csv", "from,to,type\nhare,grass,feeding\ngrass,hare,predator interference\n")
    web = {"file": turned, "direction": "consumer-to-resource"}
    assert found(web=web)[0] == [("interference", "grass", "hare", 1)]


def test_they_follow_the_edits_of_a_web():
    web = {"file": write("w.csv", WEB), "rename": {"grass": "sedge"}, "leave_out": ["moss"]}
    assert found(web=web)[0] == [ALL[2], ("refuge", "sedge", "hare", 1)]
    twice = {"file": write("w.csv", WEB + "refuge,grass,hare,5")}
    assert "from 'grass' to 'hare' two strengths" in fault(model=BIO, web=twice)


def test_each_acts_in_the_zones_where_it_can():
    zones = [{"where": np.eye(3, 4), "web": {"links": [*LINKS[:2], ["hare", "lynx"]]}}]
    refuge = ("refuge", "lynx", "grass", 1)
    tables = as_tables([*ALL, refuge])
    assert found(zones=zones, interactions=tables)[:2] == (ALL, [*ALL[:2], ALL[3], refuge])
    apart = as_tables([("interference", "lynx", "fox")])
    assert "no zone's web has both" in fault(model=BIO, zones=zones, interactions=apart)


def test_a_run_keeps_them():
    keys = {"model": BIO, "web": {"file": write("w.csv", WEB)}, "steps": 0}
    with run(folder="run", species={"fox": {"initial": 0}}, **keys) as result:
        assert json.loads(result.attrs["interactions"]) == [list(map(list, ALL))]
        local = lattice.site_web(result, row=0, column=0)
        assert local.graph["interactions"] == [*ALL[:2], ALL[3]]
    cli("export", "run", "--out", "out")
    assert found(interactions=[{"file": "out/interactions.csv"}])[0] == ALL


def test_a_graph_with_other_interactions_does_not_resume():
    graph = lattice.read_web(write("w.csv", WEB), rule="bioenergetic")
    run(folder="run", model=BIO, web=graph, steps=0).close()
    graph.graph["interactions"].pop()
    assert "interactions have changed" in fault(folder="run", resume=True, model=BIO, web=graph)


def test_a_sweep_can_vary_a_strength():
    keys = scenario(steps=3, model=BIO, interactions=as_tables(ALL[1:2]))
    sweep = {"vary": {"interactions[1].strength": [0, 2]}}
    moss = lattice.sweep(keys | {"sweep": sweep}, workers=1).total.sel(species="moss").squeeze()
    assert moss[0, 0] == moss[1, 0]
    assert moss[0, -1] > moss[1, -1]


@pytest.mark.parametrize("cell", ["<0.01", "-0.2", "strong"])
def test_a_strength_in_a_webs_file_is_never_guessed(cell):
    web = {"file": write("w.csv", WEB.replace("0.5", cell))}
    assert f"{cell!r} is no strength of facilitation" in fault(model=BIO, web=web)


def test_the_command_shows_them_if_asked():
    shown = cli("web", write("w.csv", WEB), "--interactions", "--json").stdout
    assert json.loads(shown)["interactions"] == list(map(list, ALL))


def test_a_graph_whose_species_were_renamed_gets_a_note():
    graph = lattice.read_web(write("w.csv", WEB), interactions=True)
    assert "The graph lacks 'fox'" in found(web=nx.relabel_nodes(graph, {"fox": "lynx"}))[1]
