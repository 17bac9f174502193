"""Niches on several axes, and maps that are a species' own."""

import tracemalloc
from pathlib import Path

import networkx as nx
import numpy as np
import psutil
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import lattice
from lattice.world.conditions import suitability_kernels
from tests.helpers import (
    LAND,
    SCHEMES,
    cli,
    fault,
    geotiff,
    last_map,
    moved,
    point,
    run,
    scenario,
    write,
)
from tests.plain.migration import chances, grid_ways, smooth_chances
from tests.plain.suitability import suitability

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")

RECORDED = {"every": 1, "record": ["suitability"]}
RAMP = np.arange(12.0).reshape(3, 4)


def random_traits(random, axes, shape):
    traits = {"niche": {}}
    for axis in axes:
        if (kind := random.integers(3)) == 1:
            traits["niche"][axis] = {"optimum": random.integers(3) * 2.0, "tolerance": 2.0}
        elif kind:  # whole corners, so that some coincide, and some values lie on them
            traits["niche"][axis] = {"range": np.sort(random.integers(0, 7, 4)).tolist()}
    if random.random() < 0.5:
        traits |= {"optimum": random.uniform(0, 6), "tolerance": random.uniform(0.5, 3)}
    if random.random() < 0.6:
        traits["suitability"] = np.where(random.random(shape) < 0.1, np.nan, random.random(shape))
    return traits


@pytest.mark.slow
@settings(max_examples=40)
@given(st.integers(0, 2**32), st.sampled_from(["product", "minimum"]), st.booleans(), st.booleans())
def test_suitability_is_that_of_numpy(seed, combine, on_patches, zoned):
    random = np.random.default_rng(seed)
    shape = (70,) if on_patches else (9, 11)
    axes = {name: random.integers(0, 13, shape) / 2 for name in ("environment", "rain", "depth")}
    species = {
        name: random_traits(random, axes, shape) for name in ("grass", "moss", "hare", "fox")
    }
    landscape = {"network": nx.path_graph(70)} if on_patches else {}
    landscape |= {"environment": axes["environment"], "combine": combine}
    landscape["axes"] = {"rain": {"file": axes["rain"], "trend": 0.5}, "depth": axes["depth"]}
    zones = [{"where": random.random(shape) < 0.5, "model": {"scheme": "mean-field"}}] * zoned
    result = run(steps=2, species=species, landscape=landscape, zones=zones, output=RECORDED)
    for step in range(3):
        now = axes | {"rain": axes["rain"] + step / 2}
        for name, traits in species.items():
            expected = suitability(traits, now, combine, shape)
            np.testing.assert_allclose(
                result.suitability.sel(step=step, species=name), expected, 1e-13
            )


@pytest.mark.parametrize("combine", ["product", "minimum"])
@pytest.mark.parametrize(
    "keys",
    [
        *({"model": {"scheme": scheme}} for scheme in SCHEMES),
        {"model": {"rule": "bioenergetic"}},
        {"model": {"rule": "bioenergetic", "scheme": "stochastic", "individuals_per_biomass": 50}},
        {"web": LAND},
    ],
    ids=[*SCHEMES, "ode", "stochastic", "foraging-arena"],
)
def test_each_rule_reads_a_niche_and_a_map_as_it_would_the_one_environment(keys, combine):
    """Here the environment is made to give the same u."""
    own, niche = (RAMP[::-1] + 1) / 12, {"rain": {"range": [-1, 5, 7, 20]}}
    u = suitability({"niche": niche, "suitability": own}, {"rain": RAMP}, combine, own.shape)
    keys = keys | {"steps": 3, "migration": {"biotic": False, "abiotic": False}}
    ours = run(
        species={"*": {"niche": niche, "suitability": own}},
        landscape={"axes": {"rain": RAMP}, "combine": combine},
        **keys,
    )
    gaussian = {"optimum": 0, "tolerance": 1}
    landscape = {"environment": np.sqrt(-2 * np.log(u))}
    theirs = run(species={"*": gaussian}, landscape=landscape, **keys)
    np.testing.assert_allclose(ours.abundance, theirs.abundance, 1e-9)
    assert not np.allclose(ours.abundance[-1], run(**keys).abundance[-1])
    flows = (lattice.measures(result).flux for result in (ours, theirs))
    np.testing.assert_allclose(*flows, 1e-8)


@pytest.mark.parametrize("form", ["manuscript", "smooth"])
def test_movement_by_cell_prefers_the_logarithm_of_u(form):
    u = np.array([[1, 0.5, 0.0], [1e-9, 0.3, 0.9]])
    start = np.array([[5.0, 7, 11], [13, 17, 19]])
    migration = {"form": form, "biotic": False, "diffusion": 0.1, "abiotic_fitness": "signed"}
    traits = {"initial": start, "suitability": u, "optimum": 99}
    keys = {"model": {"rule": "none"}, "web": nx.empty_graph(["b", "a"], nx.DiGraph)}
    landscape = {"shape": [2, 3], "environment": start}
    output = {"record": ["mobility"]}
    result = run(
        species={"a": traits}, migration=migration, landscape=landscape, output=output, **keys
    )
    ways, urge = grid_ways(u >= 0, u * 0 + 1, 4, False), result.mobility.values[-1, 1].ravel()
    f, n = np.log(np.maximum(u, 1e-6)).ravel(), start.ravel()
    if form == "smooth":
        m = smooth_chances(ways, urge, f * 0, f, 0.1, 4, 1)
    else:
        m = chances(ways, urge, None, f, 0.1, 4)
    assert urge.min() > 0
    np.testing.assert_allclose(
        result.abundance.values[-1, 1].ravel(), n - n * m.sum(1) + n @ m, 1e-12
    )


def test_walkers_settle_in_proportion_to_u():
    traits = {
        "walk_distance": 3,
        "suitability": [[1, 1, 0.5]],
        "niche": {"rain": {"range": [0, 2, 2, 9]}},
    }
    result = moved([[100, 0, 0]], {"axes": {"rain": [[2, 1, 1]]}}, traits=traits, steps=60)
    np.testing.assert_allclose(last_map(result), [[400 / 7, 200 / 7, 100 / 7]])


@pytest.mark.parametrize("migration", [{"walk_distance": 3}, {"diffusion": 0.5}])
def test_a_species_own_connectivity_multiplies_the_landscapes(migration):
    fence, ease = np.where(np.arange(7) == 3, np.nan, 0.5) * np.ones((2, 1)), np.full((2, 7), 0.4)
    species = {"*": {"initial": point((2, 7), at=(0, 1)), "connectivity": fence}, "a": {}, "b": {}}
    keys = {"migration": migration, "steps": 5, "web": nx.empty_graph("abc", nx.DiGraph)}
    species["b"] = {"connectivity": 1}
    ours = moved(0, {"connectivity": ease}, species=species, **keys)
    alone = [
        last_map(
            moved(species["*"]["initial"], {"connectivity": own}, migration=migration, steps=5)
        )
        for own in (ease * np.nan_to_num(fence), ease)
    ]
    np.testing.assert_array_equal(ours.abundance[-1], [*alone, alone[0]])
    assert alone[0][:, 3:].sum() == 0 < alone[1][:, 4:].sum()
    assert "NoData counts as closed, at 2 sites" in ours.attrs["notes"]


def yearly_maps(names, years, shape=(3, 4)):
    """Each map holds its species' number in tenths, and its year in thousandths."""
    Path("sdm").mkdir()
    for number, name in enumerate(names):
        for year in range(years):
            geotiff(f"sdm/{name}_{2001 + year}.tif", np.full(shape, number % 9 / 10 + year / 1000))
    return "sdm/{species}_*.tif"


@pytest.mark.slow
def test_habitat_nc_holds_what_the_run_saw_and_the_run_resumes():
    web = {"links": [["grass", "brown hare"], ["brown hare", "fox"]]}
    species = {
        "*": {"suitability": yearly_maps(["grass", "brown_hare"], 4), "walk_distance": 0.05},
        "fox": {"suitability": 1, "niche": {"depth": {"range": [0, 2, 3, 20]}}},
    }
    keys = {
        "web": web,
        "species": species,
        "start": 2001,
        "step_length": "1 year",
        "output": RECORDED,
    }
    keys["landscape"] = {"axes": {"depth": {"file": -RAMP, "scale": -1}}}
    run("out", steps=2, **keys).close()
    run("out", steps=4, resume=True, **keys).close()
    with xr.open_dataset("out/habitat.nc") as habitat, lattice.open_run("out") as result:
        assert habitat.suitability_brown_hare[:, 0, 0].values.tolist() == pytest.approx(
            [0.1, 0.1, 0.101, 0.102, 0.103]
        )
        assert habitat.depth.values.tolist() == RAMP.tolist()
        assert result.depth_max.sel(species="fox") == 20
        xr.testing.assert_equal(result, run(steps=4, **keys))


def test_axes_and_own_maps_can_be_set_on_the_way():
    species = {"hare": {"suitability": 0.5, "niche": {"rain": {"range": [0, 4, 4, 8]}}}}

    def change(sim):
        if sim.step > 1:
            sim.set_field(*[("rain", 2), ("suitability_hare", 0.1)][sim.step - 2])

    landscape = {"shape": [1, 1], "axes": {"rain": 4}}
    result = run(steps=3, species=species, landscape=landscape, output=RECORDED, processes=[change])
    assert result.suitability.sel(species="hare").values.ravel().tolist() == [0.5, 0.5, 0.25, 0.05]


def test_u_is_worked_out_again_only_when_its_inputs_change(monkeypatch):
    filled, fill = [], suitability_kernels.fill_niches

    def counted(terms, *others):
        filled.append(len(terms))
        fill(terms, *others)

    monkeypatch.setattr(suitability_kernels, "fill_niches", counted)
    rain = xr.DataArray([RAMP, RAMP + 1], dims=("time", "y", "x"))
    niche = {"optimum": 1, "tolerance": 2}
    species = {"*": {"niche": {"depth": niche}}, "fox": {"niche": {"rain": niche}}}
    species["hare"] = {"suitability": {"value": 1, "trend": -0.1}}
    axes = {"rain": {"file": rain, "steps_per_layer": 3}, "depth": RAMP}
    run(
        steps=6,
        species=species,
        landscape={"axes": axes, "capacity": {"value": 9, "trend": 1}},
        threads=1,
    )
    assert filled == [3, 2]  # one niche for three species and the fox's two, and then the fox's


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["tif", "asc"])
def test_an_own_map_takes_eight_bytes_a_site_however_many_years_pass(suffix):
    names, side = [f"s{number}" for number in range(6)], 300
    head = f"ncols {side}\nnrows {side}\nxllcorner 500000\nyllcorner 4591000\ncellsize 30\n"
    files = yearly_maps(names, 4, (side, side)) if suffix == "tif" else "{species}.asc"
    for name in names:
        write(f"{name}.asc", head + "0.5 " * side**2)

    def held(**shared):
        shared |= {"optimum": 1, "tolerance": 1}
        keys = {"web": nx.empty_graph(names, nx.DiGraph), "species": {"*": shared}, "steps": 4}
        keys["landscape"] = {
            "grid": geotiff("land.tif", np.ones((side, side))),
            "environment": {"value": 0, "trend": 1},
        }
        tracemalloc.start()
        with lattice.Simulation(scenario(**keys), "out", overwrite=True, threads=1) as sim:
            sizes = [sim.advance() or tracemalloc.get_traced_memory()[0] for _ in range(4)]
        tracemalloc.stop()
        return np.array(sizes) / (len(names) * side**2)

    def always_held(**shared):
        """Python now and then makes its table of interned strings anew, in one run of the two."""
        return np.minimum(held(**shared), held(**shared))

    held(suitability=files)  # imports and compiles
    more = always_held(suitability=files) - always_held()
    assert 7.5 < more.min() <= more.max() < 8.6  # with what describes each file
    assert not [file for file in psutil.Process().open_files() if str(Path.cwd()) in file.path]


def test_a_table_of_traits_has_niches_and_maps():
    geotiff("hare.tif", np.full((3, 4), 0.5))
    rows = [
        "species,rain_optimum,Rain tolerance,depth_min,depth_low,depth_high,depth_max,suitability",
        "grass,4,,,,,,",
        "moss,,,2,,,5,",
        "hare,,,0,4,6,10,hare.tif",
    ]
    web = scenario()["web"] | {"traits": write("traits.csv", "\n".join(rows))}
    keys = {"landscape": {"axes": {"rain": RAMP, "depth": RAMP}}, "output": RECORDED, "steps": 0}
    everyone = {"*": {"niche": {"rain": {"optimum": 0, "tolerance": 100}}}}
    u = run("out", web=web, species=everyone, **keys).suitability.values[0, :, 0]
    rain = np.exp(-0.5 * ((RAMP[0] - np.array([[4], [0]])) / 100) ** 2)
    expected = [rain[0], rain[1] * RAMP[0] / 8, rain[1] * (RAMP[0] >= 2), rain[1]]
    np.testing.assert_allclose(u, expected)
    assert cli("export", "out").exit_code == 0
    assert "depth_min,depth_low,depth_high,depth_max" in Path("out/export/species.csv").read_text()


def test_words_and_numbers_under_these_names_mean_nothing():
    web = nx.DiGraph([("grass", "hare")])
    web.nodes["hare"].update(niche={"diet": 1}, connectivity=7, suitability="very.high")
    assert "suitability_hare" not in run(web=web)
    traits = write("traits.csv", "species,niche,connectivity,depth_max\nhare,0.3,7,9\n")
    notes = run(web={"links": [["grass", "hare"]], "traits": traits}).attrs["notes"]
    assert "these columns are no traits: niche, connectivity, depth_max" in notes


def test_a_name_with_a_slash_stays_in_its_folder_and_like_notes_are_given_once():
    names = ["cod/ling", "Canis lupus", "a*", "b", "c"]
    for name in ("cod_ling", "Canis.lupus", "a_", "b", "c"):
        geotiff(f"{name}.tif", np.full((6, 8), len(name) / 20))
    keys = {"web": nx.empty_graph(names, nx.DiGraph), "output": RECORDED}
    landscape = {"grid": geotiff("land.tif", np.ones((6, 8))), "shape": [3, 4]}
    result = run(species={"*": {"suitability": "{species}.tif"}}, landscape=landscape, **keys)
    np.testing.assert_allclose(result.suitability[0, :, 0, 0], [0.4, 0.55, 0.1, 0.05, 0.05])
    assert result.attrs["notes"].count("was resampled") == 1
    assert "Likewise for 4 more species" in result.attrs["notes"]


def test_a_pattern_leaves_out_the_files_of_a_longer_name():
    species = {"*": {"suitability": yearly_maps(["deer", "deer_mouse"], 2)}}
    result = run(steps=2, web={"links": [["deer", "deer mouse"]]}, species=species, output=RECORDED)
    assert result.suitability.values[-1, :, 0, 0].tolist() == [0.001, 0.101]


def test_one_file_may_have_a_variable_for_each_species():
    xr.Dataset({name: (("y", "x"), RAMP / n) for name, n in (("a", 20), ("b", 40))}).to_netcdf(
        "a.nc"
    )
    species = {"*": {"suitability": {"file": "a.nc", "variable": "{species}"}}, "a": {}, "b": {}}
    result = run(web=None, model={"rule": "none"}, species=species, output=RECORDED)
    np.testing.assert_array_equal(result.suitability[0], [RAMP / 20, RAMP / 40])
    added = [{"step": 1, "add": species["*"]["suitability"]}]
    result = run(web=None, model={"rule": "none"}, species=species, disturbances=added)
    np.testing.assert_allclose(result.disturbed[-1], [3.3, 1.65])


@pytest.mark.parametrize(
    ("species", "axes", "message"),
    [
        (
            {"*": {"suitability": "{species}.tif"}},
            {},
            "species.fox.suitability: 'fox' has no file fox.tif",
        ),
        ({"fox": {"suitability": RAMP * 10}}, {}, "set scale = 0.01"),
        (
            {"fox": {"niche": {"rian": {"range": [1, 2, 3, 4]}}}},
            {"rain": 1},
            "Did you mean 'rain'?",
        ),
        (
            {"fox": {"niche": {"rain": {"optimum": 1}}}},
            {"rain": 1},
            "niche.rain.tolerance is missing",
        ),
        ({"fox": {"niche": {"rain": {"optimun": 1}}}}, {"rain": 1}, "Did you mean 'optimum'?"),
        ({"fox": {"niche": {"rain": {"range": [1, 3, 2, 4]}}}}, {"rain": 1}, "`range` must rise"),
        ({}, {"capacity": 1}, "landscape.axes.capacity: this name is taken"),
        ({}, {"sea ice": 1}, "needs plain letters"),
    ],
)
def test_faults_name_their_cause(species, axes, message):
    for name in ("grass", "moss", "hare"):
        geotiff(f"{name}.tif", RAMP / 20)
    found = fault(species=species, landscape={"shape": [3, 4], "axes": axes})
    assert message in found
    assert "\n" not in found


def test_an_axis_that_no_species_uses_is_named():
    species = {"fox": {"niche": {"rain": {"range": [1, 2, 3, 4]}}, "suitability": RAMP * np.nan}}
    notes = run(species=species, landscape={"axes": {"rain": RAMP, "depth": RAMP}}).attrs["notes"]
    assert "landscape.axes.depth acts on no species" in notes
    assert "axes.rain" not in notes
    assert "species.fox.suitability is 0 at every site" in notes
