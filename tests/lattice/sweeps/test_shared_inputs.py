"""The runs of a sweep share what was read, and each still equals the run alone."""

import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr

import lattice
from lattice.inputs.cache import InputCache
from lattice.world import building, starts
from lattice.world.reading import sources
from tests.helpers import LAND, RPATH, geojson, geotiff, run, scenario, swept, write

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")


def on_a_grid():
    cells = np.arange(1.0, 13).reshape(3, 4)
    xr.DataArray(cells, dims=("y", "x"), name="warmth").to_netcdf("warmth.nc")
    run(folder="earlier", landscape={"grid": geotiff("grid.tif", cells)}).close()
    field = shapely.box(500_000, 4_599_950, 500_060, 4_600_000)
    return {
        "steps": 3,
        "web": {
            "file": write("web.csv", "prey,predator\ngrass,hare\nmoss,hare\nhare,fox\nImport,fox"),
            "traits": write("traits.csv", "species,optimum,tolerance\nhare,5,3"),
        },
        "landscape": {"capacity": geotiff("k.tif", 50 * cells), "environment": "warmth.nc"},
        "species": {"hare": {"suitability": write("u.csv", "1,1,1,1\n1,0.5,1,1\n1,1,1,0.5")}},
        "initial": {"run": "earlier"},
        "harvests": [
            {
                "rate": {"series": write("rate.csv", "step,rate\n1,0.1\n3,0.5")},
                "where": geojson("field.geojson", [field], 32633),
            }
        ],
    }


def on_patches():
    return {
        "steps": 3,
        "model": {"rule": "bioenergetic"},
        "interactions": [
            {"file": write("kinds.csv", "kind,from,to\ncompetition,grass,moss")},
        ],
        "landscape": {
            "network": write("ways.csv", "from,to\na,b\nb,c"),
            "sites": write("sites.csv", "site,x,y\na,0,0\nb,1,0\nc,2,0"),
            "capacity": write("k.csv", "site,capacity\na,1\nb,2\nc,3"),
        },
    }


def balanced():
    return {"steps": 3, "web": LAND}


@pytest.fixture
def opened(monkeypatch):
    """How often each file is opened, by its name."""
    counts = Counter()

    def count(owner, name):
        real = getattr(owner, name)

        def counted(path, *others, **keys):
            counts[Path(path).name] += 1
            return real(path, *others, **keys)

        monkeypatch.setattr(owner, name, counted)

    for owner, name in ((Path, "open"), (rasterio, "open"), (starts, "open_run")):
        count(owner, name)
    count(sources, "read_vector_file")
    return counts


@pytest.mark.slow
@pytest.mark.parametrize("make_keys", [on_a_grid, on_patches, balanced])
def test_files_are_opened_no_more_often_for_more_runs(make_keys, opened):
    keys = make_keys()
    inputs = {path.name for path in [*Path().iterdir(), *RPATH.iterdir()]}

    def openings(replicates):
        opened.clear()
        assert (swept({"replicates": replicates, "keep": "summary"}, **keys).error == "").all()
        return {name: count for name, count in opened.items() if name in inputs}

    openings(1)  # which may import and compile
    assert openings(4) == openings(1) != {}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make_keys", "vary"),
    [
        (on_a_grid, {"species.hare.tolerance": [1, 4], "landscape.capacity.scale": [1, 2]}),
        (on_patches, {"interactions[1].strength": [0.1, 5], "landscape.directed": [False, True]}),
        (
            balanced,
            {"links": [[], [{"resource": "Forage", "consumer": "Deer", "vulnerability": 9}]]},
        ),
    ],
)
def test_each_run_equals_the_run_alone_with_its_notes(make_keys, vary):
    keys = make_keys()
    summary = swept({"vary": vary}, "sweep", **keys)
    for place in np.ndindex(summary.seed.shape):
        overrides = {key: vary[key][n] for key, n in zip(vary, place[1:], strict=False)}
        overrides["seed"] = int(summary.seed.values[place])
        alone = lattice.simulate(scenario(**keys), overrides=overrides)
        with lattice.open_run(f"sweep/{summary.folder.values[place]}") as member:
            xr.testing.assert_equal(member, alone)
            for name in ("scenario", "values_sha256", "input_sha256", "notes"):
                assert member.attrs.get(name) == alone.attrs.get(name)


@pytest.fixture
def reviews(monkeypatch):
    worlds, real = [], building.reviewed
    monkeypatch.setattr(building, "reviewed", lambda *given: worlds.append(0) or real(*given))
    return worlds


def test_each_case_is_reviewed_once(reviews):
    cases = {"control": {}, "idle": {"species.hare.tolerance": 2}}
    summary = swept({"cases": cases, "replicates": 5, "keep": "summary"})
    assert len(reviews) == 1 + len(cases)  # the first is tried out before anything is written
    assert "A tolerance has no effect without an optimum: hare" in summary.attrs["notes"]


def test_a_note_that_only_the_extreme_samples_earn_is_given():
    sample = {"count": 20, "ranges": {"species.hare.walk_distance": [0.5, 10]}}
    landscape = {"shape": [2, 2], "cell_size": 1}
    summary = swept(
        {"sample": sample, "keep": "summary"}, step_length="1 year", landscape=landscape
    )
    assert "A year's walk is shorter than a cell" in summary.attrs["notes"]


def test_a_case_is_reviewed_although_its_extreme_samples_fail():
    ranges = {"species.hare.background_death": [0, 1.2], "species.fox.background_death": [0, 1.2]}
    table = {"sample": {"count": 6, "ranges": ranges}, "keep": "summary"}
    summary = swept(table, seed=68, species={"hare": {"tolerance": 2}})
    drawn = [summary[key].values for key in ranges]
    extreme = [pick(values) for values in drawn for pick in (np.argmin, np.argmax)]
    assert (summary.error.isel(sample=extreme) != "").all()
    assert "A tolerance has no effect" in summary.attrs["notes"]


def test_a_current_that_is_too_fast_fails_every_replicate():
    """The fast layer comes in a step in which nobody moves, so only the check can tell."""
    summary = swept(
        {"vary": {"landscape.current.east.scale": [0, 1]}, "replicates": 2, "keep": "summary"},
        steps=3,
        step_length="1 year",
        landscape={
            "shape": [2, 2],
            "cell_size": 0.1,
            "current": {"east": {"series": {1: 0, 3: 9}}},
        },
        migration={"drift": 1, "every": 2},
    )
    assert (summary.error != "").values.tolist() == [[[False, False], [True, True]]]


def test_a_full_cache_keeps_what_came_first_and_a_copy_is_empty():
    cache, reads, notes = InputCache(room=25_000), [], []

    def get(holder, key):
        def read(its_notes):
            reads.append(key)
            its_notes.append(f"read {key}")
            return key.upper()

        return holder.get(key, read, lambda _: 12_000, notes)

    assert [get(cache, key) for key in "abcabc"] == list("ABCABC")
    assert (reads, notes) == (list("abcc"), [f"read {key}" for key in "abcabc"])
    get(pickle.loads(pickle.dumps(cache)), "a")
    assert reads == list("abcca")
