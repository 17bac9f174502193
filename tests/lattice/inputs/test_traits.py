from pathlib import Path

import networkx as nx
import pytest
import xarray as xr

import lattice
from tests.helpers import DATA, LINKS, cli, fault, run, write

CLEAN = "species,body_mass,optimum,metabolic_type\nhare,3000,-1.5,vertebrate\nmoss,,2.125,\n"
WEB = {"links": LINKS, "traits": "traits.csv"}


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace("-", "−"),
        CLEAN.replace("species,body_mass", "Species\n\n Species , Body Mass").replace(",,", ",NA,"),
        CLEAN.replace("type\n", "type,family\n").replace("vertebrate", "Vertebrate,Leporidae"),
    ],
)
def test_tables_as_people_save_them(text):
    write("traits.csv", text)
    result = run(web=WEB).sel(species=["hare", "moss"])
    assert result.optimum.values.tolist() == [-1.5, 2.125]
    assert result.body_mass.fillna(0).values.tolist() == [3000, 0]
    assert result.metabolic_type.values.tolist() == ["vertebrate", "invertebrate"]


def test_a_species_table_wins_over_the_file_which_wins_over_initial():
    write("traits.csv", "species,initial,optimum\nhare,5,1\nfox,6,2\n")
    result = run(web=WEB, initial={"abundance": 4}, species={"fox": {"initial": 7}})
    assert result.abundance[0, :, 0, 0].values.tolist() == [4, 5, 4, 7]
    assert result.optimum.sel(species="fox") == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CLEAN.replace("hare", "haer"),
            "line 2: the web has no species 'haer'. Did you mean 'hare'",
        ),
        (CLEAN.replace("optimum", "optimun"), "Did you mean 'optimum'"),
        (CLEAN.replace("3000", "3 kg"), "line 2: '3 kg' is not a number"),
        (CLEAN.replace("3000", '"3,000"'), "'3,000' could be 3000 or a number near 3"),
        (CLEAN.replace("3000", "-3"), "line 2: species.hare.body_mass = -3.0: it must be greater"),
        (CLEAN + "hare,1,1,\n", "line 4: 'hare' already has a row"),
        (CLEAN.replace("species", "name"), "no column headed `species`"),
    ],
)
def test_faults_name_their_cause(text, message):
    write("traits.csv", text)
    assert message in fault(web=WEB)


PAIR = {"links": [["alga", "snail"]]}
ODE = {"rule": "bioenergetic"}


def notes_of(**keys):
    return run(steps=0, **keys).attrs.get("notes", "")


def test_gateway_s_masses_and_types_are_traits():
    result = run(web={"file": DATA / "webs" / "gateway_masses.csv"}, model=ODE)
    assert result.species.values.tolist() == ["snail", "perch", "alga"]
    assert result.body_mass.values.tolist() == [0.4, 120, 1e-6]
    assert result.metabolic_type.values.tolist() == ["invertebrate", "vertebrate", "producer"]


def test_what_a_database_cannot_say_of_a_species_gets_a_note():
    text = (
        "prey,predator,prey_mass_kg,predator_mass_kg,prey_metabolic_type,predator_metabolic_type\n"
        "mud,crab,-999,0.002,detritus,invertebrate\ncrab,gull,0.008,1,,endotherm vertebrate\n"
        "gull,mud,1,,,detritus\ncrab,sundew,0.002,small,,primary producer\n"
    )
    with pytest.warns(lattice.LatticeWarning) as caught:
        web = lattice.read_web(write("w.csv", text))
    masses = nx.get_node_attributes(web, "body_mass")
    assert masses == {"crab": pytest.approx(4, rel=1e-12), "gull": 1000}
    assert not web.pred["mud"]
    assert "metabolic_type" not in web.nodes["sundew"]
    notes = " ".join(str(note.message) for note in caught)
    for part in ("types: small", "taken: crab", "like fish: gull", "they consume: sundew"):
        assert part in notes


def test_masses_in_a_matrix_or_a_graph():
    write("m.csv", ",Body mass (g),snail,MetType\nalga,0.5,1,plant\nsnail,2,0,fish\n")
    graph = nx.DiGraph([("alga", "snail")])
    graph.add_node("alga", mass=0.5, MetabolicType="plant")
    graph.add_node("snail", mass=2.0, MetabolicType="fish")
    nx.write_gml(graph, "w.gml")
    nx.write_graphml(graph, "w.graphml")
    for name in ("m.csv", "w.gml", "w.graphml"):
        assert dict(lattice.read_web(name).nodes(data=True)) == {
            "alga": {"body_mass": 0.5, "metabolic_type": "producer"},
            "snail": {"body_mass": 2, "metabolic_type": "vertebrate"},
        }
    text = "*Vertices 2\n1 alga\n2 snail\n*Arcs\n1 2\n*Vector {}\n*Vertices 2\n0.5\n2\n"
    for title, mass in {"body mass": 2, "bio-masses / tarn": None}.items():
        web = lattice.read_web(write("w.paj", text.format(title)))
        assert web.nodes["snail"].get("body_mass") == mass


def test_masses_come_to_grams_however_they_are_written():
    links = "prey mass unit,prey,predator,prey mass,predator_weight_kg\nmg,alga,snail,2,3e-9\n"
    write("t.csv", "species,body mass (kg)\nalga,2e-6\nsnail,3e-9\n")
    nodes = 'node [ id 0 name "alga" mass 2e-03 ] node [ id 1 name "snail" mass 3e-06 ]'
    for name, text, traits in [
        ("w.csv", links, None),
        ("w.csv", "prey,predator\nalga,snail\n", "t.csv"),
        ("w.gml", f"graph [ directed 1 {nodes} edge [ source 0 target 1 ] ]", None),
    ]:
        masses = dict(lattice.read_web(write(name, text), traits=traits).nodes(data="body_mass"))
        assert masses == pytest.approx({"alga": 2e-3, "snail": 3e-6}, rel=1e-12, abs=0)


def test_joined_species_get_the_geometric_mean_of_their_masses():
    path = write("w.csv", "prey,predator,prey_mass,predator_mass\na,b (N=4),1,2\nb,c,8,9\n")
    web = lattice.read_web(path, rename={"b (N=4)": "b"})
    assert web.nodes["b"]["body_mass"] == pytest.approx(4, rel=1e-12)


def test_an_export_loses_no_link_for_its_names():
    links = [["alga", "snail"], ["snail", "detritus"], ["detritus", "Output"]]
    run(folder="first", web={"links": links}).close()
    cli("export", "first")
    again = run(web={"file": "first/export/links.csv", "traits": "first/export/species.csv"})
    assert again.sizes["link"] == 3


def test_only_a_basal_species_can_be_a_producer():
    write("t.csv", "species,metabolic_type\nalga,producer\nsnail,Invertebrates\n")
    result = run(web=PAIR | {"traits": "t.csv"}, model=ODE)
    assert result.metabolic_type.values.tolist() == ["producer", "invertebrate"]
    assert (result.abundance == run(web=PAIR, model=ODE).abundance).all()
    wrong = {"snail": {"metabolic_type": "producer"}}
    assert "but it has prey" in fault(web=PAIR, species=wrong)


def test_biomass_is_never_offered_as_a_body_mass():
    write("t.csv", "species,biomass\nalga,40\nsnail,3\n")
    notes = notes_of(web=PAIR | {"traits": "t.csv"}, model=ODE)
    assert "no traits: biomass" in notes
    assert "body_mass" not in notes


def test_a_mass_that_is_missing_beside_others_is_named():
    masses = {"snail": {"body_mass": 1e-9}}
    assert "get 1, beside given masses from 1e-09 to 1e-09: alga." in notes_of(
        web=PAIR, model=ODE, species=masses
    )
    assert not notes_of(web=PAIR, model=ODE, species=masses | {"alga": {"body_mass": 1e-9}})


def test_traits_that_the_rule_ignores_are_named():
    species = {"snail": {"growth_rate": 5.0}, "alga": {"metabolic_rate": 0.5}}
    assert notes_of(web=PAIR, model=ODE, species=species).splitlines() == [
        "`growth_rate` has no effect on a consumer: snail.",
        "`metabolic_rate` has no effect on a producer: alga.",
    ]
    assert not notes_of(web=PAIR, model=ODE, species={"*": {"growth_rate": 2.0}})
    sized = {"species": {"*": {"body_mass": 2.0, "metabolic_type": "vertebrate"}}}
    assert "no effect under this model: body_mass, metabolic_type." in notes_of(**sized)
    walks = {"walk_distance": {"scale": 1, "exponent": 0.5}}
    landscape = {"shape": [2, 2], "cell_size": 5}
    notes = notes_of(migration=walks, landscape=landscape, step_length="1 year", **sized)
    assert "no effect under this model: metabolic_type." in notes


BALANCE = {
    "=alga": {"biomass": 50, "pb": 1, "vulnerability": 3},
    "hêtre, old": {"biomass": 5, "pb": 1},
    "snail": {"biomass": 0.4, "pb": 0.4, "qb": 25, "catch": 0.08, "walk_distance": 2},
}
RATES = {
    "=alga": {"body_mass": 1, "niche": {"rain": {"range": [1, 2, 3, 4]}}},
    "hêtre, old": {"body_mass": 3, "growth_rate": 0.5, "background_death": 0.1},
    "snail": {"body_mass": 9, "mobility": 0.5, "metabolic_type": "vertebrate"},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "species", "link"),
    [
        ("bioenergetic", RATES, {"efficiency": 0.2}),
        ("foraging-arena", BALANCE, {"vulnerability": 4}),
    ],
)
def test_an_exported_web_gives_the_same_run(rule, species, link):
    graph = nx.DiGraph([("=alga", "snail", link)])
    graph.add_node("hêtre, old")
    landscape = {"shape": [2, 2], "cell_size": 5, "axes": {"rain": 1.5}}
    keys = {"steps": 3, "model": {"rule": rule}, "landscape": landscape}
    with run(folder="first", web=graph, species=species, **keys) as first:
        assert cli("export", "first").exit_code == 0
        files = {"file": "links.csv", "traits": "species.csv"}
        again = run(web={key: Path("first/export", name) for key, name in files.items()}, **keys)
        xr.testing.assert_equal(again, first)
        assert again.attrs.get("notes") == first.attrs.get("notes")
