"""Designs, and the sensitivity that they show."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import lattice
from lattice.sweeps import sampling
from lattice.sweeps.sampling import Design, Range
from tests.helpers import cli, run, swept

RANGES = {
    "model": {"stress": [0.05, 0.3]},
    "landscape.capacity": {"whole": [101, 112]},
    "species.hare.mobility": {"log": [0.01, 1]},
}
ONE_SITE = {
    "web": {"chain": 1},
    "model": {"rule": "none"},
    "landscape": {"shape": [1, 1]},
    "parameters": dict.fromkeys("abc", 0),
}


def ishigami(a, b, c):
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def ishigami_indices():
    """By key and kind, from the closed form of the parts of its variance."""
    alone, second, together = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
    parts = np.array([[alone, alone + together], [second, second], [0, together]])
    return parts / (alone + second + together)


def evaluated(function, method, count, seed=1):
    """As if a sweep had given it."""
    design = Design(method, count, dict.fromkeys("abc", Range(-np.pi, np.pi, "linear")))
    samples = design.draw(seed)
    return xr.DataArray(function(**samples), design.coordinates(samples), "sample", "y")


def test_a_latin_hypercube_has_a_sample_in_each_slice_of_each_range_and_runs_take_their_values():
    summary = swept({"sample": {"count": 12, "ranges": RANGES}, "cases": {"a": {}, "b": {}}}, "s")
    xr.testing.assert_identical(lattice.open_sweep("s").sample, summary.sample)
    assert summary.richness.dims == ("case", "sample", "replicate")
    slices = [
        (summary["model.stress"] - 0.05) / 0.25 * 12,
        summary["landscape.capacity"] - 101,
        np.log10(summary["species.hare.mobility"] / 0.01) / 2 * 12,
    ]
    assert np.sort(np.floor(slices)).tolist() == [list(range(12))] * 3
    assert len(set(summary.seed.values.flat)) == 12  # so the cases are paired
    one = summary.sel(case="b", sample=7, replicate=0)
    alone = run(
        seed=int(one.seed.item()),
        model={"stress": one["model.stress"].item()},
        landscape={"shape": [3, 4], "capacity": one["landscape.capacity"].item()},
        species={"hare": {"mobility": one["species.hare.mobility"].item()}},
    )
    xr.testing.assert_equal(lattice.open_run(f"s/{one.folder.item()}"), alone)
    assert lattice.compare(summary).biomass["model.stress"].equals(summary["model.stress"])


def test_more_sobol_samples_repeat_no_run_and_another_design_is_refused(done, monkeypatch):
    def sobol(count, folder="s", ranges=RANGES, **options):
        table = {"sample": {"method": "sobol", "count": count, "ranges": ranges}, "keep": "summary"}
        return swept(table, folder, options)

    sobol(2)
    done.clear()
    more = sobol(4, resume=True)
    assert (len(done), more.sizes["sample"]) == (2 * 5, 4 * 5)
    xr.testing.assert_equal(more, sobol(4, None))
    with pytest.raises(lattice.LatticeError, match=r"stress\" was \[0.05, 0.3\] and is now \[0, 1"):
        sobol(4, ranges=RANGES | {"model": {"stress": [0, 1]}}, resume=True)
    monkeypatch.setattr(sampling, "random_numbers", lambda seed: np.random.default_rng(5))
    with pytest.raises(lattice.LatticeError, match="drawn by another version"):
        sobol(4, resume=True)
    assert sobol(2, overwrite=True).sizes["sample"] == len(list(Path("s/finished").iterdir())) == 10


def test_a_latin_hypercube_is_resumed_but_cannot_grow(done):
    table = {"sample": {"count": 3, "ranges": RANGES}}
    whole = swept(table, "s", seed=None)
    next(Path("s/finished").iterdir()).unlink()
    done.clear()
    xr.testing.assert_equal(swept(table, "s", {"resume": True}, seed=None), whole)
    assert len(done) == 1
    with pytest.raises(lattice.LatticeError, match="count was 3 and is now 6"):
        swept({"sample": {"count": 6, "ranges": RANGES}}, "s", {"resume": True}, seed=None)


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        ({"method": "sobol", "count": 100}, "such as 64 or 128"),
        ({"ranges": {}}, "give it `ranges`"),
        ({"ranges": {"model.stres": [0, 1]}}, "Did you mean 'stress'"),
        ({"ranges": {"model.stress": [1, 0]}}, "low end comes first"),
        ({"ranges": {"model.stress": [0, 0.5, 1]}}, "write its two ends"),
        ({"ranges": {"model.stress": {"normal": [0, 1]}}}, "write its two ends"),
        ({"ranges": {"model.stress": {"log": [0, 1]}}}, "must be above 0"),
        ({"ranges": {"model.stress": [-0.01, 1]}}, "model.stress = -0.01"),
        ({"ranges": {"steps": [1, 9]}}, r"Write its range as \{ whole"),
        ({"ranges": {"seed": {"whole": [1, 9]}}}, "`seed` cannot be varied"),
        ({"ranges": {"migration.diffusion": [0, 1]}}, "is sampled, and also varied"),
        ({"ranges": {"parameters.typo": [0, 1]}}, "has no 'typo'"),
        ({"method": "sobol", "count": 2**19}, "past the limit"),
        ({"counts": 3}, "Did you mean 'count'"),
    ],
)
def test_a_faulty_design_is_refused(sample, message):
    table = {
        "sample": {"count": 4, "ranges": RANGES} | sample,
        "vary": {"migration.diffusion": [0]},
    }
    with pytest.raises(lattice.LatticeError, match=message):
        swept(table)


@pytest.mark.slow
def test_a_sweep_of_ishigamis_function_gives_scipys_indices_and_chance_counts_for_no_key():
    def model(sim):
        sim.set_abundance("s1", 20 + ishigami(**sim.parameters))
        sim.set_abundance("s2", sim.parameters["a"] + 4 + sim.random.uniform(0, 5))

    ranges = {f"parameters.{key}": [-np.pi, np.pi] for key in "abc"}
    table = {"sample": {"method": "sobol", "count": 16, "ranges": ranges}, "keep": "summary"}
    summary = swept(table, "s", {"processes": [model]}, **ONE_SITE | {"web": {"chain": 2}})
    found = lattice.sensitivity("s").biomass.sel(statistic="estimate", case="base")
    blocks = ishigami(*(summary[key].values for key in ranges)).reshape(16, 5).T
    given = {"f_A": blocks[:1], "f_B": blocks[1:2], "f_AB": blocks[2:, None]}
    theirs = stats.sobol_indices(func=given, n=16)
    np.testing.assert_allclose(found.sel(species="s1").T, [theirs.first_order, theirs.total_order])
    assert (found.sel(species="s2")[1:] == 0).all()
    assert cli("export", "s").exit_code == 0
    assert "first_order" in Path("s/export/species_sensitivity.csv").read_text()


def test_sobol_indices_match_the_closed_form():
    found = lattice.sensitivity(evaluated(ishigami, "sobol", 8192)).y
    np.testing.assert_allclose(found.sel(statistic="estimate"), ishigami_indices(), atol=0.01)


def test_their_intervals_hold_the_closed_form_and_shrink_with_the_samples():
    """At least 90% of 240 intervals of 95% must, which chance would miss less than once in 1000."""
    found = np.array(
        [lattice.sensitivity(evaluated(ishigami, "sobol", 128, s)).y for s in range(40)]
    )
    assert (
        (found[..., 1] <= ishigami_indices()) & (ishigami_indices() <= found[..., 2])
    ).mean() > 0.9
    more = lattice.sensitivity(evaluated(ishigami, "sobol", 2048)).y.values
    widths = np.ptp(more[..., 1:], axis=-1) / np.ptp(found[..., 1:], axis=-1).mean(axis=0)
    np.testing.assert_allclose(widths, 1 / 4, rtol=0.2)


def test_partial_rank_correlations_are_those_of_the_inverse_of_spearmans_matrix():
    noise = np.random.default_rng(0).normal(0, 3, 200)
    values = evaluated(lambda a, b, c: np.exp(a) - 2 * b + noise, "latin", 200)
    inverse = np.linalg.inv(stats.spearmanr([*(values[k] for k in "abc"), values], axis=1)[0])
    expected = -inverse[:3, 3] / np.sqrt(np.diag(inverse)[:3] * inverse[3, 3])
    found = lattice.sensitivity(values).y[:, 0]
    np.testing.assert_allclose(found[:, 0], expected)
    assert found[0, 1] > 0 > found[1, 2]


def test_the_interval_of_an_idle_key_holds_0_as_often_as_it_says():
    """Within three standard errors of 80%, in 400 trials."""
    noise = xr.DataArray(np.random.default_rng(0).normal(size=(400, 60)), dims=("trial", "sample"))
    values = evaluated(lambda a, b, c: a + b, "latin", 60) + noise
    idle = lattice.sensitivity(values, confidence=0.8).value.sel(parameter="c").values[:, 0]
    assert np.mean((idle[:, 1] < 0) & (idle[:, 2] > 0)) == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize("method", ["sobol", "latin"])
def test_failed_samples_are_left_out_with_a_note_and_a_constant_has_no_index(method):
    values = evaluated(lambda a, b, c: a, method, 256)
    with pytest.warns(lattice.LatticeWarning, match="Some samples have no value of y"):
        found = lattice.sensitivity(values.where(values.sample != 3)).y
    np.testing.assert_allclose(found[:, -1, 0], [1, 0, 0], atol=0.03)
    assert lattice.sensitivity(1 + 1e-15 * values).y.isnull().all()


def test_what_is_no_whole_design_is_refused():
    with pytest.raises(lattice.LatticeError, match="need all the samples"):
        lattice.sensitivity(evaluated(ishigami, "sobol", 8)[5:])
    with pytest.raises(lattice.LatticeError, match=r"\[sweep.sample\]"):
        lattice.sensitivity(swept({"replicates": 2}))
