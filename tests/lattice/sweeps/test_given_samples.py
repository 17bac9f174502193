"""Samples from a table, from shares and from a pedigree, and those that must balance."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import lattice
from lattice.sweeps.pooling import brief_keys
from lattice.sweeps.rank_correlations import RankCorrelations
from tests.helpers import CONFIGS, cli, scenario, swept, write

ONE_SITE = {"landscape": {"shape": [1, 1]}}
FILES = {"model": CONFIGS / "reserve_model.csv", "diet": CONFIGS / "reserve_diet.csv"}
SEA = {"web": {"ecopath": FILES}, "steps": 0} | ONE_SITE
DEER = ONE_SITE | {
    "web": {"links": [["grass", "deer"], ["heath", "deer"], ["moss", "deer"], ["deer", "wolf"]]},
    "model": {"rule": "foraging-arena"},
    "species": {
        **{plant: {"biomass": 20, "pb": 1} for plant in ("grass", "heath", "moss")},
        "deer": {"biomass": 0.5, "pb": 0.4, "qb": 24},
        "wolf": {"biomass": 0.004, "pb": 0.3, "qb": 40},
    },
    "links": [{"resource": "grass", "consumer": "deer", "diet": 0.5}],
    "steps": 0,
}
PEDIGREE = (
    '"Group","B","PB","QB","Diet","F_Trawl"\n"Seal",0.5,0.1,0,0.8,0\n"Herring",0.2,NA,0,0.4,0\n'
)


def drawn(keys=DEER, count=40, **sample):
    summary = swept({"sample": {"count": count} | sample if count else sample}, **keys)
    return summary, {n: c.values for n, c in summary.coords.items() if c.dims == ("sample",)}


def refusal(keys=DEER, sweep=(), **sample):
    with pytest.raises(lattice.LatticeError) as caught:
        swept({"sample": sample} | dict(sweep), **keys)
    return str(caught.value)


def assert_spans(values, low, high):
    """A Latin hypercube of 40 has a value in the first and the last fortieth."""
    assert low <= values.min() <= low + (high - low) / 40
    assert high - (high - low) / 40 <= values.max() <= high


@pytest.mark.parametrize(
    "text",
    [
        "landscape.capacity,steps\n20.5,2\n30,3\n",
        '"","landscape.capacity","steps"\n"1",20.5,2\n"2",30,3\n',
        ",landscape.capacity,steps\n7,20.5,2\n3,30,3\n",
        "landscape.capacity;steps\r\n20,5;2\r\n30;3\r\n\r\n",
        "# landscape.capacity steps\n2.05e+01 2.0e+00\n3.0e+01 3.0e+00\n",
        "Draws from my posterior\n\nsample\tlandscape.capacity\tsteps\n0\t20.5\t2\n1\t30\t3\n",
    ],
)
def test_a_table_as_people_save_it_gives_the_frames_summary(text):
    frame = pd.DataFrame({"landscape.capacity": [20.5, 30], "steps": [2, 3]})
    summary = swept({"sample": {"table": write("draws.csv", text)}})
    xr.testing.assert_equal(summary, swept({"sample": {"table": frame}}))
    xr.testing.assert_equal(
        summary, swept({"sample": {"table": frame.set_index("landscape.capacity")}})
    )
    assert summary["landscape.capacity"].values.tolist() == [20.5, 30]
    assert summary.total.isel(time=-1).notnull().any("species").values.ravel().tolist() == [0, 1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("model.stress,steps\n0.1,2\n,3\n", "line 3: the column model.stress needs a number"),
        ("model.stress,steps\n0.1,2\nhigh,3\n", "line 3: .* but has 'high'"),
        ("model.stress,model.stress\n0.1,0.2\n", "two columns called model.stress"),
        ("model.stress,steps\n", "has 0 rows"),
        ("0.1,2\n0.2,3\n", "needs a header"),
        ("model.stress,,steps\n0.1,5,2\n0.1,4,2\n", "column 2 needs a key"),
        ("model.stres,steps\n0.1,2\n", "Did you mean 'stress'"),
        (",steps\n1,2\nMean,2\n", "column 1 needs a key as its heading, or row numbers"),
        ("model.stress,steps\nNA,NA\n0.1,2\n", "line 2: the column model.stress"),
        ("model.stress,lp__\n0.1,2\n", "are no keys, as model.stress is one: lp__"),
        ("seed,steps\n1,2\n", "`seed` cannot be varied"),
        ({"model.stress": [0.1, np.nan]}, "needs a number in each row, but has nan"),
        ({"model.stress": ["low", "high"]}, "but has low"),
        (np.ones((3, 2)), "need keys as their names"),
        (3, "give a table's path"),
    ],
)
def test_a_faulty_table_is_refused(table, message):
    given = write("a.csv", table) if isinstance(table, str) else table
    with pytest.raises(lattice.LatticeError, match=message):
        swept({"sample": {"table": given}})


def test_a_table_of_one_row_or_with_a_constant_column_is_swept_and_calibrated():
    keys = {"model": {"scheme": "mean-field"}, "steps": 20}
    assert swept({"sample": {"table": {"model.stress": [0.2]}}}).sizes["sample"] == 1
    table = {"landscape.capacity": np.linspace(100, 900, 60), "model.stress": 0.2}
    summary = swept({"sample": {"table": table}}, **keys)
    found = lattice.sensitivity(summary).biomass.sel(species="grass", statistic="estimate")
    np.testing.assert_allclose(found.values.ravel(), [1, np.nan], atol=0.01)
    counts = {"species": ["grass"], "count": [summary.total.values[0, 30, 0, -1, 0]], "sd": [1]}
    with pytest.warns(lattice.LatticeWarning):
        fit = lattice.calibrate(summary, counts)
    assert fit.parameter.values.tolist() == ["landscape.capacity"]
    assert fit.sample[0] == 30


def test_shares_are_drawn_evenly_round_each_value_and_the_narrower_key_wins():
    within = {"species.*.biomass": 0.2, "species.wolf.biomass": 0, "species.deer.pb": 0.1}
    within["model.vulnerability"] = 0.25
    _, values = drawn(within=within, ranges={"species.moss.biomass": [30, 40]})
    ends = {"grass": (16, 24), "heath": (16, 24), "moss": (30, 40), "deer": (0.4, 0.6)}
    ends = {f"species.{name}.biomass": pair for name, pair in ends.items()}
    ends |= {"species.deer.pb": (0.36, 0.44), "model.vulnerability": (1.5, 2.5)}
    assert set(values) == {"sample", *ends}
    for key, (low, high) in ends.items():
        assert_spans(values[key], low, high)


def diet_in(values):
    return [values.get(f'links."{plant} -> deer".diet') for plant in ("grass", "heath", "moss")]


def test_diets_keep_their_sum_and_the_summary_has_the_shares_that_were_run():
    hunted = DEER | {"steps": 3, "harvests": [{"rate": 0.1}]}
    summary, values = drawn(hunted, within={"links.*.diet": 0.6})
    np.testing.assert_allclose(sum(diet_in(values)), 1, rtol=1e-14)
    assert not [key for key in values if "wolf" in key]
    keys = {key: column[7].item() for key, column in values.items() if key != "sample"}
    single = lattice.simulate(scenario(**hunted), overrides=keys)
    np.testing.assert_array_equal(single.total, summary.total[0, 7, 0])
    again = swept({"sample": {"table": summary["sample"].to_dataframe()}}, **hunted)
    np.testing.assert_allclose(again.total, summary.total, rtol=1e-6)


@pytest.mark.parametrize(
    "sample",
    [
        {"within": {'links."grass -> *".diet': 0.6}},
        {"ranges": {"links.grass->deer.diet": [0.2, 0.8]}},
    ],
)
def test_one_share_is_run_as_it_is_drawn_and_the_others_make_room(sample):
    _, values = drawn(**sample)
    (grass,) = (column for key, column in values.items() if "grass" in key)
    assert_spans(grass, 0.2, 0.8)
    np.testing.assert_allclose(diet_in(values)[1:], [(1 - grass) / 2] * 2)


def test_a_share_that_is_not_drawn_stays_whatever_the_order_of_the_keys():
    within = {'links."grass -> *".diet': 0, "links.*.diet": 0.3}
    for keys in (within, dict(reversed(within.items()))):
        grass, heath, moss = diet_in(drawn(within=keys)[1])
        assert grass is None
        np.testing.assert_allclose(heath + moss, 0.5)


def test_a_share_in_percent_is_refused():
    assert "sums to 70" in refusal(table={'links."grass -> deer".diet': [70, 70]})


@pytest.mark.parametrize(
    "text", ["species.red fox.mobility\n0.5\n1.25\n", '"species.""red fox"".mobility"\n0,5\n1,25\n']
)
def test_a_table_of_one_column_is_not_split(text):
    keys = {"web": {"links": [["hare", "red fox"]]}}
    _, values = drawn(keys, None, table=write("draws.csv", text))
    assert [column.tolist() for key, column in values.items() if "fox" in key] == [[0.5, 1.25]]


def test_a_summary_gives_a_table_also_where_a_name_has_a_slash():
    keys = {"web": {"links": [["hare", "fox/cat"]]}}
    summary, _ = drawn(keys, 4, ranges={'species."fox/cat".mobility': [0.5, 1]})
    again = swept({"sample": {"table": summary["sample"].to_dataframe()}}, **keys)
    xr.testing.assert_equal(again, summary)


def test_the_fleets_catches_can_be_drawn():
    _, values = drawn(SEA, within={"species.*.catch": 0.2})
    assert_spans(values["species.Lingcod.catch"], 0.8 * 0.125, 1.2 * 0.125)
    assert "species.Seal.catch" not in values


def test_a_pedigree_gives_each_groups_shares():
    path = write("pedigree.csv", PEDIGREE + '"Trawl",1,1,1,1,1\n')
    summary, values = drawn(SEA, pedigree=path, within={"species.*.qb": 0.1})
    assert_spans(values["species.Seal.biomass"], 0.025, 0.075)
    assert_spans(values["species.Seal.pb"], 0.108, 0.132)
    assert_spans(values["species.Lingcod.qb"], 2.16, 2.64)
    assert {"species.Seal.qb", "species.Herring.pb"}.isdisjoint(values)
    assert {key.split('"')[1].split()[-1] for key in values if "diet" in key} == {"Seal", "Herring"}
    assert "and not: F_Trawl" in summary.notes
    assert "has no row for these" in summary.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PEDIGREE.replace("0.5", "50"), "line 2: B is 50. Give a share from 0 to 1"),
        (PEDIGREE.replace("Seal", "Seals"), "no group 'Seals'. Did you mean 'Seal'"),
        (PEDIGREE.replace("Herring", "Seal"), "'Seal' has two rows"),
        ("Name,B\nSeal,0.1\n", "needs the columns Group"),
        ("Group,EE\nSeal,0.1\n", "some of the columns B, PB"),
    ],
)
def test_a_faulty_pedigree_is_refused(text, message):
    assert message in refusal(SEA, count=4, pedigree=write("pedigree.csv", text))


@pytest.mark.parametrize("text", ['"","Biomass"\n"Seal",0.2\n', "group;B (%)\r\nSEAL ;20\r\n"])
def test_a_pedigree_as_people_save_it(text):
    _, values = drawn(SEA, pedigree=write("pedigree.csv", text))
    assert_spans(values["species.Seal.biomass"], 0.04, 0.06)


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        ({"within": {"species.*.biomass": 30}}, "give a number from 0 to 1"),
        ({"within": {"species.*.PB": 0.3}}, """Did you mean 'species."*".pb'"""),
        ({"within": {"species.dear.pb": 0.3}}, "Did you mean 'species.deer.pb'"),
        ({"within": {"species.*.pb": 0}}, "nothing to draw"),
        ({"within": {"model.vulnerability": 0.9}}, "a range reaches model.vulnerability = 0.1"),
        ({"ranges": {'links."deer -> grass".diet': [0.1, 0.2]}}, "Swap `resource` and `consumer`"),
        ({"ranges": {"links.deer.diet": [0.1, 0.2]}}, "name one link and its trait"),
        ({"within": {"species.*.pb": 0.1}, "method": "sobol", "balanced": True}, "belong together"),
        ({"table": {"model.stress": [0.1]}}, "leave out `count`"),
        ({"within": {"species.*.pb": 0.1}, "count": None}, "give it a `count`"),
    ],
)
def test_faulty_shares_are_refused(sample, message):
    sample = {key: value for key, value in ({"count": 4} | sample).items() if value is not None}
    assert message in refusal(**sample)


def test_shares_need_the_same_value_in_every_run():
    cases = {
        "cases": {"control": {}, "lean": {"species.deer": {"biomass": 0.4, "pb": 0.4, "qb": 24}}}
    }
    assert "no one value to draw round" in refusal(
        DEER, cases, count=4, within={"species.*.biomass": 0.1}
    )
    keys = {"web": {"ricker": {"producers": 3, "consumers": 3}}, "model": {"rule": "bioenergetic"}}
    assert "Give a drawn web a `seed`" in refusal(
        keys, count=4, within={"species.*.body_mass": 0.1}
    )


@pytest.mark.slow
def test_balanced_samples_are_even_over_what_balances_and_their_count_has_its_closed_form():
    """The deer's EE is 0.8 w, for the wolves' share w of their biomass. It balances up to 1.25."""
    summary, values = drawn(count=3000, within={"species.wolf.biomass": 0.5}, balanced=True)
    assert set(summary.error.values.flat) == {""}
    assert stats.kstest(values["species.wolf.biomass"], "uniform", (0.002, 0.003)).pvalue > 0.01
    assert stats.binomtest(3000, summary.samples_drawn, 0.75).pvalue > 0.01
    assert f"It took {summary.samples_drawn:,} draws to find 3,000 samples" in summary.notes
    _, fewer = drawn(count=20, within={"species.wolf.biomass": 0.5}, balanced=True)
    np.testing.assert_array_equal(
        fewer["species.wolf.biomass"], values["species.wolf.biomass"][:20]
    )


def test_whole_numbers_are_drawn_until_they_balance_too():
    summary, values = drawn(ranges={"species.wolf.qb": {"whole": [10, 120]}}, balanced=True)
    assert set(summary.error.values.flat) == {""}
    assert values["species.wolf.qb"].max() <= 50


def test_a_table_whose_first_rows_all_fail_runs_the_rest():
    summary, _ = drawn(count=None, table={"species.wolf.qb": [90] * 30 + [40] * 30})
    assert (summary.error == "").values.ravel().tolist() == [False] * 30 + [True] * 30


def test_shares_go_with_a_key_that_only_its_range_gives():
    sample = {"ranges": {"steps": {"whole": [1, 3]}}, "within": {"species.*.mobility": 0.1}}
    _, values = drawn({"steps": None}, **sample)
    assert_spans(values["species.fox.mobility"], 0.9, 1.1)


def test_a_model_that_does_not_balance_may_have_samples_that_do():
    keys = DEER | {"species": DEER["species"] | {"wolf": {"biomass": 0.007, "pb": 0.3, "qb": 40}}}
    summary, values = drawn(keys, within={"species.wolf.biomass": 0.5}, balanced=True)
    assert set(summary.error.values.flat) == {""}
    assert values["species.wolf.biomass"].max() <= 0.005
    hopeless = refusal(keys, count=9, within={"species.wolf.biomass": 0.1}, balanced=True)
    assert "unbalanced most often: deer (100%)" in hopeless
    stress = {"model.stress": [0.1, 0.2]}
    assert "only the foraging-arena rule" in refusal({}, count=4, ranges=stress, balanced=True)


@pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")
def test_a_link_is_named_by_its_species_in_any_spelling():
    for key in ('links."deer -> wolf".vulnerability', "links.deer→wolf.vulnerability"):
        named = lattice.simulate(scenario(**DEER), overrides={key: 7})
        link = {"resource": "deer", "consumer": "wolf", "vulnerability": 7}
        assert json.loads(named.scenario)["links"] == [*DEER["links"], link]
        assert brief_keys([key, 'species."red deer".pb']) == [
            "deer → wolf: vulnerability",
            "red deer.pb",
        ]


def test_a_share_of_a_diet_is_not_set_against_the_others_which_it_fixes():
    random = np.random.default_rng(1)
    share, other = random.random((2, 200))
    keys, values = (
        np.column_stack([share, 1 - share, other]),
        share + 0.3 * other + 0.1 * random.random(200),
    )
    found = RankCorrelations(keys, [[0, 1], [2]], 0.95).of(values)[:, 0, 0]
    inverse = np.linalg.inv(stats.spearmanr(np.column_stack([share, other, values])).statistic)
    of_share, of_other = -inverse[2, :2] / np.sqrt(inverse[2, 2] * np.diag(inverse)[:2])
    np.testing.assert_allclose(found, [of_share, -of_share, of_other])


@pytest.mark.slow
def test_the_command_sweeps_reports_and_exports_a_pedigree():
    write("study/pedigree.csv", PEDIGREE)
    files = ", ".join(f"{name} = '{path}'" for name, path in FILES.items())
    text = f"steps = 8\nweb.ecopath = {{ {files} }}\nlandscape.shape = [1, 1]\nmodel.effort = 2\n"
    text += '[sweep]\nkeep = "summary"\n'
    text += 'sample = { count = 30, pedigree = "pedigree.csv", balanced = true }'
    assert cli("sweep", write("study/sea.toml", text), "--out", "out", "--report").exit_code == 0
    assert cli("export", "out").exit_code == 0
    summary = lattice.open_sweep("out")
    assert 'links."Herring -> Seal".diet' in summary.coords
    assert 'links."Herring -> Seal".diet' in pd.read_csv("out/export/runs.csv")
