"""What a user is told about movement in kilometres: defaults, faults and notes."""

import json
import warnings

import networkx as nx
import numpy as np
import pytest
import rasterio
import xarray as xr

import lattice
from tests.helpers import (
    SMALL,
    cli,
    geotiff,
    last_map,
    moved,
    placed_grid,
    point,
    run,
    without_advice,
    write,
)

KM = {"shape": [9, 9], "cell_size": 1}
WALK, JUMP, DRIFT = {"walk_distance": 2}, {"jump_distance": 2}, {"drift": 1}
PATCHES = {"sites": "patches.csv", "cell_size": 1}


def keys(migration=(), landscape=KM, **others):
    return {"step_length": "1 year", "landscape": landscape, "migration": dict(migration)} | others


@pytest.fixture(autouse=True)
def _files(_work_in_tmp_path):
    write("patches.csv", "site,x,y\na,0,0\nb,3,4\n")
    write("twins.csv", "site,x,y\na,1,2\nb,3,4\nc,1,2\n")
    write("gaps.csv", "site,x,y,area\na,0,0,1\nb,3,4,\n")
    write("degrees.csv", "site,lon,lat\na,20,60\nb,21,60\n")
    write("metres.csv", "site,lon,lat\na,500000,4600000\nb,10,50\n")


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (keys(WALK, {"shape": [3, 3]}), "Give landscape.cell_size in km"),
        (keys(WALK, step_length=None), "step_length is missing"),
        (keys(WALK | {"diffusion": 0.1}), "diffusion moves a share to the next cell"),
        (keys(WALK, PATCHES), "only jumps connect patches"),
        (keys(DRIFT, PATCHES), "only jumps connect patches"),
        (keys(JUMP, {"sites": "patches.csv"}), "which is 1 for km"),
        (keys(JUMP, PATCHES | {"network": nx.Graph([("a", "b")])}), "not along the links"),
        (keys(JUMP, PATCHES | {"sites": "twins.csv"}), "site 'a' and site 'c' lie at the same"),
        (keys(JUMP, PATCHES | {"sites": "gaps.csv"}), "site 'b' needs an area"),
        (keys(JUMP, {"sites": "metres.csv"}), "site 'a' .* lies nowhere in WGS 84"),
        (keys(JUMP, {"sites": "degrees.csv", "crs": "EPSG:32633"}), "are no coordinates in"),
        (keys(JUMP | {"jump_kernel": "linear"}), "is for patches"),
        (keys({"jump_distance": 500}, KM | {"boundary": "torus"}), "round the torus more than"),
        (keys(JUMP | {"jump_rate": 5000}), "5,000 jumps in one step"),
        (keys(JUMP | {"emigration": "growth"}), "needs the bioenergetic rule"),
        (keys(DRIFT, KM | {"current": {"east": 0.5}}), "15,768 cells in one step.*shorter"),
        (keys(DRIFT, KM | {"current": {"east": 300}}), "for cm/s, set scale"),
        (keys(DRIFT, KM | {"current": {"eats": 1}}), "Did you mean 'east'"),
        (keys(DRIFT, KM | {"current": "ocean.nc"}), "give it two fields"),
        (keys(WALK, KM | {"connectivity": {"value": 1, "per_km2": True}}), "Leave out `per_km2`"),
        (keys({}, KM | {"boundary": "open"}), "is for the distance form"),
        (keys(WALK, output={"record": "flux_east"}), "distance form of migration has no"),
        (keys({"walk_distance": "2 km"}), "use km from 0 to"),
        (keys({"walk_distance": {"scale": 1, "exponant": 1}}), "Did you mean 'exponent'"),
    ],
)
def test_faults(scenario, message):
    with pytest.raises(lattice.LatticeError, match=message):
        run(steps=0, **scenario)


def test_too_many_pairs_of_patches_are_refused_before_they_are_listed():
    write("many.csv", "x,y\n" + "\n".join(f"{n % 100},{n // 100}" for n in range(8000)))
    with pytest.raises(lattice.LatticeError, match="63,992,000 pairs of patches"):
        run(**keys({"jump_distance": 50}, PATCHES | {"sites": "many.csv"}))


def test_a_current_that_grows_too_fast_stops_the_run():
    with pytest.raises(lattice.LatticeError, match=r"landscape.current: .* 1,261 cells"):
        run(steps=9, **keys(DRIFT, KM | {"current": {"east": {"value": 0, "trend": 0.01}}}))


ISLAND = KM | {"connectivity": 1 - point((9, 9))}
OPEN = KM | {"boundary": "open"}
FLOWING = OPEN | {"current": {"east": 1e-6}}
REAL = {"model": {"scheme": "mean-field"}}
BIO = {"rule": "bioenergetic"}


@pytest.mark.parametrize(
    ("scenario", "note"),
    [
        (keys(WALK | JUMP), None),
        (keys(WALK | DRIFT, FLOWING, **REAL), None),
        (keys({"biotic": False, "abiotic": False}, step_length=None), None),
        (keys(step_length=None), "Movement is by cell"),
        (keys({"walk_distance": 0.5}), "walk is shorter than a cell of 1 km"),
        (keys({"jump_distance": 0.5}), "whose size inflates their spread: grass, hare"),
        (keys({"jump_distance": 50}), "Most jumps end off a map that is 9 km across"),
        (keys(WALK | {"food_attraction": 3}), "checkerboards"),
        (keys({"walk_distance": 20}, ISLAND), "set migration.substeps = 255"),
        (keys({"walk_distance": 20, "substeps": 255}, ISLAND), None),
        (keys(WALK | DRIFT, ISLAND | FLOWING, **REAL), "edge at 1 site, where"),
        (keys(WALK | DRIFT, KM | {"current": {"north": 1e-6}}), "closed edge at 9 sites"),
        (keys(DRIFT, OPEN | {"current": {"east": 1e-4}}, **REAL), "grass (2.82 to its own 0)"),
        (keys(WALK | {"every": 7}, steps=10), "nobody moves in the last 3 steps"),
        (keys(WALK | DRIFT, FLOWING), "and brings none in"),
        (keys(WALK | DRIFT, FLOWING, **REAL, initial={"abundance": point((9, 9))}), None),
        (
            keys(WALK | DRIFT, FLOWING, **REAL, initial={"abundance": point((9, 9), at=(4, 0))}),
            "lasting source",
        ),
        (keys(WALK, initial={"abundance": np.zeros((9, 9))}), "puts nobody on the landscape"),
        (
            keys(WALK, KM | {"capacity": {"value": 2, "per_km2": True}}),
            "to 2 individuals in a cell",
        ),
        (keys({"jump_distance": 0.5}, PATCHES), "are 5 km apart, beyond every jump"),
        (keys(JUMP, PATCHES), None),
        (keys(WALK | DRIFT), "A drift has no effect"),
        (keys(WALK, KM | {"current": {"east": 1}}), "none has a `drift`"),
        (keys({"walk_distance": 1.5}, model=BIO), "front is narrower than a cell of 1 km"),
        (keys(WALK, model=BIO), None),
        (keys(WALK | {"form": "smooth"}, {"shape": [2, 2]}, step_length=None), "reads walk_dis"),
        (keys({}, PATCHES, step_length=None), "Only jumps connect these patches"),
    ],
)
def test_each_case_gets_its_own_note_and_no_other(scenario, note):
    notes = without_advice(run(**{"steps": 0} | scenario).attrs.get("notes", "")).splitlines()
    assert [note in found for found in notes] == [True] * bool(note), notes


def test_notes_on_the_shape_of_cells():
    def notes(landscape):
        return without_advice(run(steps=0, **keys({"walk_distance": 300}, landscape)).notes)

    degrees = placed_grid(4326, (20, 20), (0, 50), 1)
    assert "Give landscape.capacity `per_km2 = true`" in notes(degrees)
    degrees["capacity"] = {"value": 1, "per_km2": True}
    assert notes(degrees) == ""
    assert "spans under 360°" in notes(degrees | {"boundary": "globe"})
    assert "cells lean by up to 3" in notes(placed_grid("ESRI:54008", (9, 9), (50, 45), 1000))


def test_a_distance_of_0_keeps_the_form_and_its_surplus_death():
    lake = {"where": np.eye(9), "model": {"scheme": "mean-field"}}
    result = run(**keys({"walk_distance": 0}, zones=[lake]))
    scenario = json.loads(result.attrs["scenario"])
    assert scenario["migration"]["form"] == "distance"
    assert (
        scenario["model"]["surplus_death"] == scenario["zones"][0]["model"]["surplus_death"] == 0.1
    )
    assert not result.migrants.any()
    given = run(**keys(WALK, model={"surplus_death": 0}))
    assert json.loads(given.attrs["scenario"])["model"]["surplus_death"] == 0


def test_a_recorded_scenario_runs_again_to_the_same_bits():
    for migration in ({}, WALK | {"jump_distance": {"scale": 2, "exponent": 0.5}}):
        masses = {name: {"body_mass": 2} for name in ("grass", "moss", "hare", "fox")}
        first = run(steps=3, **keys(migration, species=masses))
        xr.testing.assert_equal(run(**json.loads(first.attrs["scenario"])), first)


def test_traits_come_from_the_species_then_its_table_then_migration():
    table = "Species;Walk distance (km);Jump kernel;distance\nhare;2,5;Fat;7\nfox;9;;\n"
    web = {"links": [["grass", "hare"], ["hare", "fox"]], "traits": write("traits.csv", table)}
    result = run(**keys({"walk_distance": 1}, web=web, species={"fox": {"walk_distance": 4}}))
    assert result.walk_distance.values.tolist() == [1, 2.5, 4]
    assert result.jump_kernel.values.tolist() == ["exponential", "fat", "exponential"]
    assert "no traits: distance." in result.attrs["notes"]


def test_a_resource_moves_only_by_a_distance_of_its_own():
    def reached(**grass):
        species = {"s1": {"initial": point((9, 9), 1e4), **grass}, "s2": {"body_mass": 1e3}}
        model = {"rule": "consumer-resource"}
        return run(**keys(WALK, web={"chain": 2}, model=model, species=species)).occupancy[-1, 0]

    assert (reached(), reached(walk_distance=2)) == (1 / 81, 1)


@pytest.mark.parametrize(
    ("unit", "value", "given"),
    [
        ("m s-1", 1, {}),
        ("meter second-1", 1, {}),
        ("m s**-1", 1, {}),
        ("ms-1", 1, {}),
        ("M/S", 1, {}),
        ("cm s⁻¹", 100, {}),
        ("km_per_year", 365 * 86.4, {}),
        ("ft/s", 1 / 0.3048, {}),
        ("cm/s", 100, {}),
        ("centimeter/s", 100, {"scale": 0.01}),
        ("km day-1", 86.4, {}),
        ("knots", 3600 / 1852, {}),
        ("s/m", 4, {"scale": 0.25}),
        ("furlongs", 4, {"scale": 0.25}),
    ],
)
@pytest.mark.parametrize("suffix", ["nc", "tif"])
def test_a_current_in_any_unit_gives_the_same_drift(unit, value, given, suffix):
    cells = np.full((1, 90), value * 1e-4)
    if suffix == "nc":
        xr.DataArray(cells, dims=("y", "x"), attrs={"units": unit}, name="u").to_netcdf("u.nc")
    else:
        with rasterio.open(geotiff("u.tif", cells, crs=None), "r+") as file:
            file.units = [unit]

    def drifted(**more):
        current = {"east": {"file": f"u.{suffix}"} | more}
        return last_map(moved(point((1, 90), at=(0, 0)), {"current": current}, traits=DRIFT))[0]

    assert drifted(**given) @ np.arange(90) == pytest.approx(3.1536)
    if unit == "furlongs":
        with pytest.raises(lattice.LatticeError, match="is in 'furlongs', and a current is in m/s"):
            drifted()


def test_check_gives_the_cell_the_step_and_each_reach():
    text = (
        'step_length = "73 days"'
        + SMALL
        + """cell_size = 2.5
    [species]
    hare = { walk_distance = 3, mobility = 4 }
    grass = { jump_distance = 10, jump_rate = 0.1 }
    """
    )
    printed = cli("check", write("a.toml", text)).output
    assert "Cell         2.5 km wide and 2.5 km high\nStep length  0.2 years\n" in printed
    assert "Reach        grass: jumps 10 km, at most 92.1 km, 0.1× a year\n" in printed
    assert "hare: walks 6 km in a year\n" in printed
    assert "moss, fox: stays where it is\n" in printed


@pytest.mark.parametrize(("biotic", "arrays"), [(True, 2), (False, 1)])
def test_the_state_has_no_array_that_the_form_does_not_read(biotic, arrays):
    scenario = {"steps": 1, "web": {"chain": 3}} | keys(WALK | JUMP | {"biotic": biotic})
    with lattice.Simulation(scenario) as sim:
        state = sim._state.populations
        assert sum(array.shape == state.abundance.shape for array in state) == arrays


def test_a_current_that_is_set_on_the_way_is_converted_too():
    scenario = {"steps": 1, "web": {"chain": 1}} | keys(DRIFT, OPEN | {"current": {"east": 0}})
    with warnings.catch_warnings(record=True) as notes, lattice.Simulation(scenario) as sim:
        warnings.simplefilter("always")
        sim.set_field("current_east", (sim.fields.current_east + 0.5).assign_attrs(units="cm/s"))
        np.testing.assert_allclose(sim.fields.current_east, 0.005)
    assert "converted from cm/s" in str(notes[-1].message)


def test_a_faulty_current_is_not_also_blamed_for_the_missing_system():
    with pytest.raises(lattice.LatticeError) as caught:
        run(**keys(DRIFT, {"shape": [3, 3], "current": {"east": "nowhere.nc"}}))
    assert "cell_size" not in str(caught.value)


def test_steps_that_skip_layers_and_one_map_for_both_parts_are_noted():
    months = xr.date_range("2020-01-01", periods=24, freq="MS")
    xr.DataArray(np.zeros((24, 9, 9)), {"time": months}, ("time", "y", "x")).to_netcdf("u.nc")
    scenario = keys(DRIFT, KM | {"current": {"east": "u.nc", "north": "u.nc"}}, start="2020-01-01")
    yearly, monthly = (run(**scenario | {"step_length": f"1 {n}"}).notes for n in ("year", "month"))
    assert "are the same map" in monthly
    assert ["takes only the layer" in notes for notes in (yearly, monthly)] == [True, False]


def test_a_sweep_has_the_notes_of_its_runs_and_says_if_their_forms_differ():
    text = 'step_length = "1 year"' + SMALL + "cell_size = 1\n[sweep]\n"
    varied = write("a.toml", text + 'vary = { "migration.walk_distance" = [0, 2] }')
    assert without_advice(cli("check", varied).stderr) == ""
    cases = write("b.toml", text + 'cases = { a = {}, b = { "migration.walk_distance" = 2 } }')
    for command in (["check"], ["sweep", "--workers", "1"]):
        assert "by distance and others by cell" in cli(*command, cases).stderr
