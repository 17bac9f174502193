"""A reader of webs names what it drops, and heeds or refuses the unit in a heading."""

import warnings

import networkx as nx
import pytest

import lattice
from tests.helpers import fault, run, write

PAIR = "prey,predator\nalga,snail\n"
PAJEK = "*Vertices 2\n1 alga\n2 snail\n*Arcs\n1 2\n*{}\n*Vertices 2\n1\n2\n"


def read(text, name="w.csv", traits=None, **keys):
    """The web, and its notes."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        web = lattice.read_web(write(name, text), traits=traits and write("t.csv", traits), **keys)
    return web, [str(note.message) for note in notes]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("prey,predator,site,,eficiency\nalga,snail,A,x,0.3\n", "site, column 4, eficiency"),
        ("prey,predator,handling_time (h)\nalga,snail,2\n", "handling_time (h)"),
        ("prey,predator,attack_rate (%)\nalga,snail,2\n", "attack_rate (%)"),
        ("prey,predator,weight,flow\nalga,snail,1,0\n", "flow"),
        ("prey,predator,prey mass (%)\nalga,snail,40\n", "prey mass (%)"),
        ("prey,predator,prey mass (Mg)\nalga,snail,40\n", "prey mass (Mg)"),
        ("prey,predator,prey_mass_g,mass unit\nalga,snail,4,kg\n", "mass unit"),
    ],
)
def test_a_list_names_its_unread_columns(text, note):
    web, notes = read(text)
    assert notes == [f"w.csv: these columns were not read: {note}."]
    assert web.edges["alga", "snail"] == {}
    assert web.nodes["alga"].get("body_mass") == (4 if "_g" in text else None)


def test_a_list_that_is_read_whole_gets_no_note():
    text = ",web,prey,predator,type,weight,efficiency,prey mass,mass unit\n"
    text += "1,Tarn,alga,snail,herbivory,2,0.4,3,mg\n"
    assert read(text)[1] == []


def test_links_above_the_header_and_of_no_web_are_named():
    notes = read("Tarn in May\n\nmoss,snail\n" + PAIR)[1]
    assert notes == ["w.csv: these lines are above the header, and were not read: 3."]
    text = "web,prey,predator\nTarn,alga,snail\n,moss,snail\nBay,alga,limpet\n"
    result = run(steps=0, web={"file": write("w.csv", text), "name": "Tarn"})
    assert "these lines name no web, and were left out: 3." in result.attrs["notes"]


def test_a_share_in_per_cent_is_heeded():
    web, notes = read("prey,predator,efficiency (%)\nalga,snail,45\nmoss,snail,0.5\n")
    assert (dict(nx.get_edge_attributes(web, "efficiency")), notes) == (
        {("alga", "snail"): 0.45, ("moss", "snail"): 0.005},
        [],
    )
    web, notes = read(PAIR, traits="species,EE (%),drift %\nalga,95,50\n", rule="foraging-arena")
    assert (web.nodes["alga"], notes) == ({"ee": 0.95, "drift": 0.5}, [])
    with pytest.raises(lattice.LatticeError, match="may hold shares"):
        read("prey,predator,efficiency (%)\nalga,snail,0.45\n")


def test_a_table_of_traits_names_what_it_drops():
    traits = "species,mobility (%),walk distance (m),\nsnail,50,300,x\nImport,1,1,\n"
    web, notes = read(PAIR, traits=traits)
    remedy = "(give it in the manual's unit, and leave that out of the heading)"
    assert web.nodes["snail"] == {}
    assert notes == [
        f"t.csv: these columns are no traits: mobility (%) {remedy}, walk distance (m) {remedy}, "
        "column 4.",
        "web.traits: left out what is no species: Import.",
    ]


def test_a_table_of_traits_heeds_a_column_of_units():
    web, notes = read(PAIR, traits="species,body mass,mass unit\nalga,2,µg\nsnail,0.03,Kilograms\n")
    assert (dict(web.nodes(data="body_mass")), notes) == ({"alga": 2e-6, "snail": 30}, [])


@pytest.mark.parametrize(
    ("traits", "message"),
    [
        ("species,body mass,mass unit\nalga,2,lb\n", "line 2: 'lb' is no known unit of mass"),
        ("species,body mass (g),mass unit\nalga,2,kg\n", "in kg, but its heading is"),
        ("species,body mass (Mg)\nalga,2\n", "the unit of 'body mass (Mg)' is unclear"),
    ],
)
def test_a_doubtful_unit_of_mass_is_refused(traits, message):
    assert message in fault(web={"file": write("w.csv", PAIR), "traits": write("t.csv", traits)})


def test_a_matrix_names_its_further_labels():
    text = "guild,name,alga,snail,pike\nplant,alga,0,1,0\ngrazer,snail,0,0,1\nfish,pike,0,0,0\n"
    assert read(text)[1] == ["w.csv: these labels were not read: the column 'guild'."]
    text = ",Prey,2,3\n1,alga,1,1\n,Snails,,\n2,young,0,0\n3,old,0,0\n"
    assert read(text)[1] == ["w.csv: these labels were not read: the row 'Snails'."]
    web, notes = read(",alga,snail,mass (%)\nalga,0,1,40\nsnail,0,0,60\n")
    assert notes == ["w.csv: these are no masses or metabolic types: mass (%)."]
    assert dict(web.nodes(data=True)) == {"alga": {}, "snail": {}}


@pytest.mark.parametrize(
    ("row", "column"),
    [("cod <30", "Cod >30"), ("cod 0", "cod 0-"), ("cod 1-2", "cod 12"), ("crab ♀", "crab ♂")],
)
def test_a_matrix_keeps_names_apart_that_differ_by_a_sign(row, column):
    web, _ = read(f",alga,{column},seal\nalga,0,1,0\n{row},0,0,1\nseal,0,0,0\n")
    assert set(web.edges) == {("alga", column), (row, "seal")}


def test_a_graphs_file_names_its_unread_attributes():
    nodes = 'node [ id 0 label "alga" Optimum 3 x 1.5 ] node [ id 1 label "snail" optimum 4 ]'
    edges = "".join(f"edge [ source 0 target 1 efficiency {e} season 1 ]" for e in (0.2, 0.4))
    web, notes = read(f"graph [ directed 1 {nodes} {edges} ]", "w.gml")
    assert (web.nodes["snail"], web.edges["alga", "snail"]) == ({"optimum": 4}, {"efficiency": 0.4})
    assert notes == [
        "w.gml: these links come twice with different traits, and have the later ones: "
        "alga to snail.",
        "w.gml: these attributes were not read: Optimum, season.",
    ]


def test_pajeks_vectors_keep_their_unit_or_are_named():
    web, notes = read(PAJEK.format("Vector body mass / kg"), "w.paj")
    assert (web.nodes["snail"]["body_mass"], notes) == (2000, [])
    web, notes = read(PAJEK.format("Vector body mass / Tarn"), "w.paj")
    assert web.nodes["snail"]["body_mass"] == 2
    assert notes == ["w.paj: 'body mass / Tarn' was read as 'body mass', with no unit."]
    notes = read(PAJEK.format("Partition guilds"), "w.paj")[1]
    assert notes == ["w.paj: these sections were not read: *partition guilds."]


def test_cheddars_nodes_name_their_unread_columns_and_refuse_a_second_mass():
    write("tarn/trophic.links.csv", "resource,consumer\nalga,snail\n")
    write("tarn/nodes.csv", "node,M,N\nalga,1,900\nsnail,2,30\n")
    assert "nodes.csv: these columns were not read: N." in run(web={"file": "tarn"}).attrs["notes"]
    write("tarn/nodes.csv", "node,M\nalga,1\nsnail,2\nsnail,3\n")
    assert "line 4: 'snail' already has a row with another mass" in fault(web={"file": "tarn"})


def test_interactions_take_the_plain_strength_and_heed_a_percentage():
    def strengths(titles, cells):
        rows = f"kind,from,to,{titles}\nrefuge,moss,hare,{cells}\npredation,hare,fox,\n"
        keys = {"model": {"rule": "bioenergetic"}, "interactions": [{"file": write("i.csv", rows)}]}
        result = run(steps=0, **keys)
        assert "i.csv: left out 1 row of feeding" in result.attrs["notes"]
        return [link[3] for link in lattice.site_web(result, row=0, column=0).graph["interactions"]]

    assert strengths("strength,strength (sd)", "2,0.1") == [2]
    assert strengths("strength (%)", "50") == [0.5]


def test_a_name_in_wide_letters_is_noted_as_another_spelling():
    (note,) = read(PAIR + "ａｌｇａ,limpet\n")[1]
    assert "each pair may be one species: 'ａｌｇａ' and 'alga'" in note
