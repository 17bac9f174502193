"""What is no species or no feeding link, in every format where it can occur."""

import json
import tomllib
import warnings

import networkx as nx
import pandas as pd
import pytest

import lattice
from lattice import limits
from tests.helpers import DATA, cli, fault, run, write

WEBS = DATA / "webs"
CHAIN = {("alga", "snail"), ("snail", "perch")}


def read(path, **keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return lattice.read_web(path, **keys), "\n".join(str(note.message) for note in caught)


def basal(web):
    return [name for name in web if not web.pred[name]]


def in_each_format(links, **columns):
    """Files of one graph. Each column has a value for each link."""
    graph = nx.MultiDiGraph()
    for number, link in enumerate(links):
        graph.add_edge(*link, **{key: own[number] for key, own in columns.items()})
    nx.write_graphml(graph, "w.graphml")
    nx.write_gml(graph, "w.gml")
    rows = zip(*zip(*links, strict=True), *columns.values(), strict=True)
    body = "".join(",".join(map(str, row)) + "\n" for row in rows)
    for name, ends in {"roles.csv": ["prey", "predator"], "ends.csv": ["from", "to"]}.items():
        write(name, ",".join([*ends, *columns]) + "\n" + body)
    paths = ["w.graphml", "w.gml", "roles.csv", "ends.csv"]
    if set(columns) <= {"weight"}:
        nx.write_pajek(graph, "w.net")
        paths += ["w.net", write("bare.txt", body.replace(",", " "))]
    return paths


@pytest.mark.parametrize(
    ("name", "links", "base", "note"),
    [
        ("flows.paj", CHAIN | {("silt", "snail")}, ["alga", "silt"], "Input, Output, Respiration"),
        ("flow_columns.csv", CHAIN, ["alga"], "Import, Biomass, Export, Respiration"),
        ("import_only.csv", CHAIN, ["alga", "heron"], "as producers do: heron."),
        ("corner_words.csv", CHAIN, ["alga"], "the rows are the consumers"),
        ("mixed_types.csv", CHAIN, ["alga"], "mutualism (1), competition (1)"),
        ("two_relations.net", {("alga", "snail")}, ["alga", "reed"], "shades (1)"),
        ("numeric_names.graphml", {("101", "102")}, ["101"], ""),
        ("tarn.scor", CHAIN, ["alga"], "Input"),
        ("tarn.gml", {("alga", "snail")}, ["alga"], ""),
        ("id_headers.csv", {("1", "2"), ("2", "3"), ("1", "3")}, ["1"], ""),
        ("weighted_pairs.txt", {("1", "2"), ("2", "3"), ("1", "3"), ("3", "4")}, ["1"], ""),
        ("trace.csv", CHAIN | {("alga", "perch")}, ["alga"], ""),
    ],
)
def test_small_files_like_published_ones(name, links, base, note):
    web, notes = read(WEBS / name)
    assert (set(web.edges), basal(web)) == (links, base)
    assert set(web) == {end for link in links for end in link} | set(base)
    assert note in notes if note else not notes


def test_bookkeeping_and_pools_by_name_in_each_format():
    flows = [("Import", "heron"), ("alga", "Respiration"), ("perch", "Export"), ("alga", "Sum")]
    flows += [("perch", "Biomass"), ("perch", "detritus"), ("detritus", "snail")]
    for path in in_each_format([*sorted(CHAIN), *flows]):
        web, notes = read(path)
        assert set(web.edges) == CHAIN | {("detritus", "snail")}
        assert sorted(basal(web)) == ["alga", "detritus", "heron"]
        assert "as producers do: heron." in notes
        assert "flows into these were left out: detritus." in notes


@pytest.mark.parametrize(
    "text",
    [
        "No,Name,alga,snail,perch\n1,alga,0,1,0\n2,snail,0,0,1\n3,perch,0,0,0\n",
        ",,7,8,9\n7,alga,0,1,0\n8,snail,0,0,1\n9,perch,0,0,0\n",
        "Name,ID,7,8,9\nalga,7,0,1,0\nsnail,8,0,0,1\nperch,9,0,0,0\n",
        ",,1,2,3\n,,alga,snail,perch\n1,alga,0,1,0\n2,snail,0,0,1\n3,perch,0,0,0\n",
        "Group,Name,snail,perch\nplants,alga,1,0\nanimals,snail,0,1\n",
        ",alga,snail,perch\n0,0,1,0\n1,0,0,1\n2,0,0,0\n",
        ",alga,snail,perch,Trophic level,Biomass (t/km²)\n"
        "alga,0,1,0,1,9\nsnail,0,0,1,2,3\nperch,0,0,0,3,unknown\nbiomass,9,3,1,,\n",
        "Rows = predators; columns = prey\n,alga,snail\nsnail,1,0\nperch,0,1\n",
        "Prey → / Predator ↓,alga,snail\nsnail,1,0\nperch,0,1\n",
        "row eats column,alga,snail\nsnail,1,0\nperch,0,1\n",
        "predators in columns,snail,perch\nalga,1,0\nsnail,0,1\n",
        ",Prey,\n,alga,snail\nsnail,1,0\nperch,0,1\n",
        "Each column lists the prey of a species\n,snail,perch\nalga,1,0\nsnail,0,1\n",
        "Diet matrix (columns sum to 1 over prey)\n,snail,perch\nalga,1,0\nsnail,0,1\n",
        "Predator-prey matrix with predators in rows\n,alga,snail\nsnail,1,0\nperch,0,1\n",
        "# species in rows eat species in columns\n,alga,snail\nsnail,1,0\nperch,0,1\n",
        ",n,n\npredator,perch,snail\nprey,,\nalga,,1.0\nsnail,1.0,\n",
        "predator,perch,snail\nprey,,\nalga,,1.0\nsnail,1.0,\n",
        ",,alga,snail\nPredator,snail,1,0\nPredator,perch,0,1\n",
        ",snail,perch,Remarks\nalga,1,0,green\nsnail,0,1,slow\n",
        ",snail,perch,TL\nalga,1,0,1\nsnail,0,1,2\n",
        ",Prey \\ predator,2,3\n1,alga,<0.01,0\n,Molluscs\n2,snail,0,1\n3,perch,0,0\n,Sum,1,1\n",
        "prey_group,prey_sp,predator_group,predator_sp\nP,alga,I,snail\nI,snail,F,perch\n",
        "Prey ID,Predator ID,Prey common name,Predator\n1,2,alga,snail\n2,3,snail,perch\n",
        "prey,predator,diet,diet_se\nalga,snail,1,0\nsnail,perch,1,0\nalga,perch,0,0.1\n",
        "prey,predator,dietFraction\nalga,snail,1\nsnail,perch,1\nalga,perch,0\n",
        "from,to,label\nalga,snail,gizzard shad\nsnail,perch,frugivory and seed dispersal\n",
        "from,to,int_type\nalga,snail,grazing\nsnail,perch,gleaning\nalga,perch,non-consumptive\n",
        "prey,predator\nalga,snail\nsnail,perch\nperch,Mean biomass\nperch,Net export\n",
        "Predators →,snail,perch\nalga,1,0\nsnail,0,1\n",
        "no,name,X1,X2,X3\n1,alga,0,1,0\n2,snail,0,0,1\n3,perch,0,0,0\n",
        "Var1,Var2,Freq\nalga,snail,1\nsnail,perch,2\nalga,perch,0\n",
        "food,consumer,prey_species\nfresh,snail,alga\nfresh,perch,snail\n",
        "from,to,effect\nalga,snail,grazing\nsnail,perch,predation\nalga,perch,facilitation\n",
        "% a directed graph\nalga snail 0.5\nsnail perch 2\n",
    ],
)
def test_tables_with_numbers_margins_and_captions(text):
    web, _ = read(write("w.csv", text))
    assert (set(web.edges), len(web)) == (CHAIN, 3)


def test_sums_and_counters_are_known_by_their_numbers():
    rows = "a,0,1,2,3\nb,0,0,4,4\nc,0,1,1,2\n"
    web, notes = read(write("w.csv", ",a,b,c,Summe\n" + rows + "Gesamt,0,2,7,9\n"))
    assert (list(web), web.number_of_edges()) == (["a", "b", "c"], 5)
    assert "no species: Gesamt, Summe" in notes
    assert "Summe" in read(write("w.csv", ",a,b,c,Summe\n" + rows.replace("3", "5")))[0]
    web, _ = read(write("w.csv", ",b,c,d,Rang\na,1,0,0,1\nb,0,1,0,2\nc,0,0,1,3\nd,0,0,0,4\n"))
    assert list(web) == list("abcd")
    assert list(read(write("w.txt", "1 0 1 0\n2 0 0 1\n3 0 0 0\n"))[0]) == ["s1", "s2", "s3"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("w.csv", (WEBS / "twice.csv").read_text(), "line 3: 'alga' .* and on line 2"),
        ("w.csv", ",2,3\nalga,1,0\nsnail,0,1\nperch,0,0\n", "the columns have numbers"),
        ("w.csv", ",snail,perch\n1,1,0\n2,0,1\n3,0,0\n", "the rows have numbers"),
        ("w.csv", ",,7,5\n7,a,0,1\n8,b,0,0\n9,c,0,0\n", "no row has the number of the column 5"),
        ("w.csv", "eaten,eater,times\nalga,snail,3\nsnail,perch,1\n", "no header names"),
        ("w.txt", "1 2 0.5 1999\n2 3 0.4 2000\n3 4 1 2001\n", "no header names"),
        ("w.csv", "0,1,2\nalga,snail,1\nsnail,perch,1\n", "the columns have numbers|no header"),
        ("w.csv", "snail,perch\n1,0.5\n0,0.9\n", "the rows have numbers|no header"),
        ("w.csv", ",snail,perch\nalga,1,some\nsnail,0,1\n", "line 2: 'some' is not a number"),
        ("w.csv", "prey,predator\n-,alga\nalga,snail\n", "line 2: a link needs two species"),
        ("w.csv", "from,to,type\na,b,competition\n", "only competition"),
        ("w.gml", "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]", "undirected"),
        ("w.gml", "<gml:FeatureCollection/>", "cannot be read as a graph in GML"),
        ("w.scor", "A title\nalga\n", "line 2: after its title"),
        ("w.scor", (WEBS / "tarn.scor").read_text()[:-5], "4 of SCOR's five lists"),
        ("w.scor", (WEBS / "tarn.scor").read_text().replace("2  3 8", "2  4 8"), "line 19"),
    ],
)
def test_what_is_unclear_is_refused(name, text, message):
    with pytest.raises(lattice.LatticeError, match=message):
        read(write(name, text))


def test_the_margins_of_a_cross_table_are_no_species():
    prey, predators = ["a", "a", "d", "d", "b"], ["b", "c", "b", "c", "c"]
    pd.crosstab(pd.Series(prey), pd.Series(predators), margins=True).to_csv("w.csv")
    web, notes = read("w.csv")
    assert (set(web.edges), len(web)) == (set(zip(prey, predators, strict=True)), 4)
    assert "no species: All" in notes


@pytest.mark.parametrize(
    ("text", "species"),
    [
        (",x,y\na,0.3,0.2\nb,0.1,0.2\nc,0.1,0.1\nhalf,0.5,0.5\n", "half"),
        (",x,y,z\noak,1,1,2\nash,1,0,1\nelm,2,1,3\n", "elm"),
        (",w,x,y,z\np,1,2,3,4\nq,5,0,1,0\nr,0,2,0,7\n", "p"),
        ("prey,predator\nZP,seal\nseal,PB\n", "PB"),
    ],
)
def test_what_only_happens_to_look_like_bookkeeping_stays(text, species):
    assert species in read(write("w.csv", text))[0]


@pytest.mark.parametrize(
    ("name", "text", "note"),
    [
        ("w.csv", ",a,b,c,size\na,0,1,0,5\nb,0,0,1,30\nc,0,0,0,90\n", "on one only: size."),
        ("w.csv", ",b,c\nProducers,,\na,1,\nb,,1\n", "are basal species: Producers."),
        ("w.csv", "Consumer group,b,c\na,1,0\nb,0,1\n", "'Consumer group' was not understood"),
        ("w.csv", "from,to\nalga,snail\nsnail,Dead wood\n", "look non-living: Dead wood"),
        ("w.csv", "prey,predator\nalga,snail\nsnail,detritus\n", "were left out: detritus"),
        ("w.csv", "prey,predator,prey.1\na,b,c\n", "prey.1 was not read"),
        ("w.csv", "prey,predator,site,count\na,b,x,0\nb,c,x,3\n", "0 or less as 'count' (1)"),
        ("w.csv", "prey,predator,prey.M\na,b,3\n", "was not read for prey.M"),
        ("w.csv", "Source,Target,Type\na,b,Undirected\n", "calls its links undirected"),
        ("w.csv", "from,to,relation\na,b,prey\nc,b,predator\n", "for feeding: prey, predator"),
        ("w.net", '*Vertices 3\n*Arcs\n1 2\n2 3 1 l "competition"\n', "competition (1)"),
        (
            "w.gml",
            'graph [ directed 1 node [ id 0 label "a" ] node [ id 1 ] edge [ source 0 target 1 ] ]',
            "all go by their ids",
        ),
    ],
)
def test_what_may_be_misread_gets_a_note(name, text, note):
    assert note in read(write(name, text))[1]


def test_weights_of_zero_or_less_in_each_format():
    links = [*sorted(CHAIN), ("alga", "perch"), ("perch", "snail")]
    for path in in_each_format(links, weight=[0.5, 2.0, 0.0, -1.0]):
        web, notes = read(path)
        assert set(web.edges) == CHAIN
        assert "1 link whose 'weight' is negative. Set negative" in notes
        assert "negative" not in read(path, negative="no-link")[1]
        assert set(read(path, negative="link")[0].edges) == CHAIN | {("perch", "snail")}


def test_a_negative_cell_needs_the_key():
    path = WEBS / "minus_one.csv"
    assert 'line 2: -1 is negative. Set negative = "link"' in fault(web={"file": path})
    assert set(read(path, negative="no-link")[0].edges) == CHAIN
    assert json.loads(cli("web", path, "--negative", "link", "--json").stdout)["links"] == 3


def test_a_share_in_any_season_makes_a_link():
    links = [*sorted(CHAIN), ("alga", "perch")]
    for path in in_each_format(links, summer_diet=[1, 0, 0], winter_diet=[1, 1, 0]):
        assert set(read(path)[0].edges) == CHAIN


@pytest.mark.parametrize("title", ["type", "interaction_type", "relation"])
def test_other_kinds_of_interaction_in_each_format(title):
    links = [*sorted(CHAIN), ("lily", "bee"), ("roach", "perch")]
    kinds = ["Herbivory", "predacious", "pollination", "apparent competition"]
    for path in in_each_format(links, **{title: kinds}):
        web, notes = read(path)
        assert set(web.edges) == CHAIN
        assert "pollination (1), apparent competition (1)" in notes


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (
            "prey,predator,link_type\nalga,snail,grazing\nsnail,perch,gleaning\n",
            "feeding: gleaning",
        ),
        ("from,to,relation\nalga,snail,1\nsnail,perch,2\n", "taken for feeding: 1, 2"),
        ("prey,predator,seen\nalga,snail,3\nsnail,perch,0\n", "0 or less as 'seen' (1)"),
        ("prey,predator,weight\nalga,snail,NA\nsnail,perch,1\n", "1 link with no number"),
        ("prey,predator,mass\nalga,snail,1\nsnail,perch,2\n", "was not read for mass"),
    ],
)
def test_a_doubtful_link_is_kept_with_a_note(text, note):
    web, notes = read(write("w.csv", text))
    assert set(web.edges) == CHAIN
    assert note in notes


def test_gephi_s_type_is_no_kind_of_interaction():
    web, notes = read(write("w.csv", "Source,Target,Type\nalga,snail,Directed\n"))
    assert (list(web.edges), notes) == ([("alga", "snail")], "")


def test_pajek_s_relations_give_the_roles_and_may_be_numbered_by_the_line():
    text = (
        '*Vertices 3\n1 a\n2 b\n3 c\n*Arcs :1 "eats"\n*Arcs :2 "competes"\n*Arcs\n1: 2 1\n2: 3 1\n'
    )
    assert list(read(write("w.net", text))[0].edges) == [("a", "b")]


def test_scor_in_fortran_s_columns_and_among_other_webs():
    names = "".join(f"species {number}\n" for number in range(1, 121))
    flows = "  1100  .1D+01\n100120  .5E+00\n120119  .2+01\n 50 51  0.\n -1 -1\n"
    large = f"Sound, wet season\n120119\n{names} -1\n -1\n -1\n -1\n{flows}"
    path = write("ALL.DAT", (WEBS / "tarn.scor").read_text() + large)
    assert set(read(path, name="tarn")[0].edges) == CHAIN
    web, _ = read(path, name="wet season")
    assert list(web.edges) == [("species 1", "species 100"), ("species 120", "species 119")]
    assert "holds 2 webs. Set `name`" in fault(web={"file": path})


def test_the_file_s_own_marks_win_over_names():
    text = "Names,Output,silt,snail,IsAlive\nOutput,0,1,1,1\nsilt,0,0,1,0\nsnail,0,1,0,1\n"
    web, _ = read(write("w.csv", text))
    assert list(web.edges) == [("Output", "snail"), ("silt", "snail")]
    graph = nx.DiGraph([("sun", "a"), ("a", "b"), ("b", "mud"), ("mud", "b")])
    nx.set_node_attributes(graph, {"sun": 3.0, "a": 1.0, "b": 1.0, "mud": 2.0}, "ECO")
    nx.write_graphml(graph, "w.graphml")
    assert list(read("w.graphml")[0].edges) == [("a", "b"), ("mud", "b")]


def test_the_user_has_the_last_word():
    path = write("w.csv", "prey,predator\nDIC,alga\nalga,POC\nPOC,Sum\nSum,mud\nmud,worm\n")
    assert "take them up as consumers: DIC" in read(path)[1]
    web, notes = read(path, leave_out="DIC", nonliving=["mud"], rename={"Sum": "starfish"})
    assert list(web.edges) == [("alga", "POC"), ("POC", "starfish"), ("mud", "worm")]
    assert not notes
    for key, value in {"leave_out": "wrom", "nonliving": "wrom", "rename": {"wrom": "a"}}.items():
        assert f"`{key}`: the web has no species 'wrom'" in fault(web={"file": path, key: value})
    assert "are for `file` and `links`" in fault(web={"chain": 3, "leave_out": "s1"})


def test_a_web_of_the_user_s_own_making_loses_nothing_by_name():
    links = [["input", "hare"], ["hare", "detritus"], ["detritus", "worm"]]
    result = run(web={"links": links})
    assert result.sizes["link"] == 3
    assert "look like bookkeeping" in result.attrs["notes"]
    assert "look non-living: detritus" in result.attrs["notes"]
    graph = nx.DiGraph([("a", "b", {"weight": 1}), ("b", "a", {"weight": 0})])
    assert run(web=graph).sizes["link"] == 1


def test_an_upside_down_web_gives_itself_away():
    path = write("w.csv", "from,to\nperch,snail\nsnail,algae\nsnail,detritus\n")
    web, notes = read(path)
    assert web.number_of_edges() == 3
    assert "upside down, since these are among its top predators: algae, detritus" in notes
    assert not read(path, direction="consumer-to-resource")[1]
    ladder = "".join(f"s{number},s{number + 1}\n" for number in range(11))
    assert "Trophic levels reach 12" in read(write("w.csv", ladder))[1]


def test_two_spellings_are_named_and_joined_only_when_asked():
    path = WEBS / "split_suffix.csv"
    web, notes = read(path)
    assert len(web) == 6
    assert "'snail (N=4)' and 'snail', 'perch (N=9)' and 'perch'" in notes
    shown = cli("web", path).stdout
    web, notes = read(path, **tomllib.loads(shown[shown.index("#") :])["web"])
    assert set(web.edges) == CHAIN | {("perch", "pike"), ("pike", "pike")}
    assert not notes


@pytest.mark.parametrize(
    ("eater", "eaten", "near"),
    [
        ("Daphnia pulex", "Dapnia pulex", True),
        ("Baetis spp. (N=3)", "Baetis (CG)", True),
        ("Hydora nitida", "Hydora", True),
        ("mayflies", "mayfly", True),
        ("101.0", "101", True),
        ("Baetis sp. 1", "Baetis sp. 2", False),
        ("microalgae mats", "macroalgae mats", False),
        ("Jassinae", "Jassidae", False),
        ("fish <30 cm", "fish >30 cm", False),
    ],
)
def test_which_names_are_near(eater, eaten, near):
    web, notes = read(write("w.csv", f"prey,predator\nmoss,{eater}\n{eaten},pike\n"))
    assert (len(web), "kept apart" in notes) == (4, near)


def test_the_sides_of_a_matrix_are_not_matched_across_a_sign():
    assert len(read(write("w.csv", ",fish >30,pike\nfish <30,0,1\nalga,1,0\npike,0,0\n"))[0]) == 4


def test_nor_across_a_decimal_point():
    assert len(read(write("w.csv", ",cod 1.5,pike\ncod 15,0,1\nalga,1,0\npike,0,0\n"))[0]) == 4


def test_joining_refuses_to_choose_between_values():
    path = write("w.csv", "prey,predator,efficiency\nalga,snail,0.5\nalgae,snail,0.4\n")
    assert "two values of `efficiency`" in fault(web={"file": path, "rename": {"algae": "alga"}})


def test_too_many_links_are_refused_in_each_format(monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINKS", 3)
    links = [("a", "b"), ("b", "c"), ("c", "d"), ("a", "c")]
    matrix = write("m.csv", ",b,c,d\na,1,1,0\nb,0,1,0\nc,0,0,1\n")
    for path in (*in_each_format(links), matrix):
        assert "links are past the limit of 3" in fault(web={"file": path})
    with pytest.raises(lattice.LatticeError, match="20 links are past the limit"):
        lattice.niche_web(10, 0.2, seed=1)


@pytest.mark.parametrize("zero", ["0", "0.0", "0.00e0", "FALSE", "NA"])
def test_only_links_count_towards_that_limit(monkeypatch, zero):
    monkeypatch.setattr(limits, "MAX_LINKS", 2)
    text = ",alga,snail,perch\nalga,_,1,_\nsnail,_,_,1\nperch,_,_,_\n".replace("_", zero)
    assert set(read(write("m.csv", text))[0].edges) == CHAIN


def test_a_matrix_with_levels_and_no_species_in_its_rows_is_refused():
    assert "has no links" in fault(web={"file": write("m.csv", ",a,TL\nBiomass,1,1\n")})
