import json
from pathlib import Path

import networkx as nx
import pytest

import lattice
from lattice.inputs.webs.options import Options
from lattice.inputs.webs.reading import read_web
from tests.helpers import cli, fault, run, scenario, write

CLEAN = "resource,consumer\nhêtre,NA\n001,NA\nNA,red fox\n"
LINKS = {("hêtre", "NA"), ("001", "NA"), ("NA", "red fox")}
PAJEK = '*Vertices 4\n1 hêtre\n2 001 0.1 0.2\n3 NA\n4 "red fox"\n*Arcs\n1 3\n2 3 0.5\n3 4\n'


def read(text, name="web.csv", direction="resource-to-consumer", encoding="utf-8"):
    notes = []
    return read_web(write(name, text, encoding), Options(direction), notes), " ".join(notes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("name", "text"), [("web.csv", CLEAN), ("web.net", PAJEK)])
def test_encodings(name, text, encoding):
    web, notes = read(text.replace("\n", "\r\n"), name, encoding=encoding)
    assert set(web.edges) == LINKS
    assert ("Windows-1252" in notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , ").replace("\n", "\r"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Links of a wood, after nobody\n\n" + CLEAN.replace("\n", "\n,\n"),
        CLEAN.replace("resource,consumer", " PREY ,Predator"),
        CLEAN.replace("resource,consumer", "from,to"),
        CLEAN.replace("resource,consumer\n", ""),
        CLEAN + CLEAN,
        '"","con.taxonomy","res.taxonomy"\n"1","NA","hêtre"\n"2","NA","001"\n"3","red fox","NA"\n',
        "prey,predator,weight\nhêtre,NA,1\n001,NA,0.2\nNA,red fox,3\nhêtre,red fox,0\n",
    ],
)
def test_link_lists_as_people_save_them(text):
    assert set(read(text)[0].edges) == LINKS


def test_direction_turns_only_files_that_name_no_roles():
    backwards = {(head, tail) for tail, head in LINKS}
    assert set(read(PAJEK, "web.net", "consumer-to-resource")[0].edges) == backwards
    web, notes = read(CLEAN, direction="consumer-to-resource")
    assert set(web.edges) == LINKS
    assert "`direction` was not used" in notes


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("web.csv", "", "is empty"),
        ("web.csv", "resource,consumer\n", "no links"),
        ("web.csv", "eaten,eater\na,b\n", "line 1: no header"),
        ("web.csv", CLEAN + "moss,\n", "line 5: a link needs two species"),
        ("web.csv", CLEAN + "moss,fox, red\n", "line 5: this row has more cells"),
        ("web.csv", CLEAN + 'moss,"fox\nmoss,hare\n', "never closed"),
        ("web.csv", "PK\x03\x04", "is compressed"),
        ("web.net", PAJEK + "3 5\n", "line 10: '5' is not a vertex number from 1 to 4"),
        ("web.net", PAJEK.replace("Arcs", "Edges"), "do not say who eats whom"),
        ("web.net", PAJEK.replace("001", "NA"), "two vertices are called 'NA'"),
        ("web.net", PAJEK.replace('"', ""), "line 5: put quotes round"),
        ("web.net", "*Vertices 99999999999\n", "from 1 to 10,000"),
    ],
)
def test_faults_name_their_cause(name, text, message):
    with pytest.raises(lattice.LatticeError, match=message):
        read(text, name)


def test_a_species_that_eats_only_itself_is_basal_with_a_warning():
    with pytest.warns(lattice.LatticeWarning, match="eats only itself.*: a"):
        result = lattice.simulate(scenario(web={"links": [["a", "a"], ["a", "b"], ["b", "b"]]}))
    assert list(zip(result.resource.values, result.consumer.values, strict=True)) == [
        ("a", "b"),
        ("b", "b"),
    ]


def test_names_that_look_alike_get_a_note():
    assert "'Red  Fox' and 'red fox'" in read(CLEAN + "NA,Red  Fox\n")[1]


def test_graphs_are_copied_and_must_be_directed():
    graph = nx.DiGraph([(1, 2)])
    graph.nodes[1].update(optimum=3, colour="green")
    assert run(web=graph).optimum.sel(species="1") == 3
    assert graph.nodes[1] == {"optimum": 3, "colour": "green"}
    assert "undirected" in fault(web=nx.Graph([(1, 2)]))


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("Arctic.net", (140, 954, 20)),
        ("Antarctic.net", (586, 3990, 329)),
        ("nine_species.net", (9, 12, 6)),
        ("gateway_Svalbard.csv", (13, 21, 6)),
        ("weboflife_FW_009.csv", (39, 210, 2)),
        ("globalweb_WEB1.csv", (9, 18, 2)),
        ("ecopath_bering_diet.csv", (53, 551, 3)),
    ],
)
def test_published_webs(real_data, name, counts):
    turned = ["--direction", "consumer-to-resource"] * (Path(name).stem == "nine_species")
    summary = json.loads(cli("web", real_data / name, "--json", *turned).stdout)
    assert (summary["species"], summary["links"], summary["basal"]) == counts
