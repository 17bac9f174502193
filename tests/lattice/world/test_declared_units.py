"""Maps whose files declare a unit: converted where the field has one, and else shown."""

import operator

import numpy as np
import pytest
import rasterio
import xarray as xr

import lattice
from lattice.inputs.units import conversion_to
from tests.helpers import ecopath, geotiff, run, scenario

KM = {"shape": [2, 2], "cell_size": 2}
WARM = {"rule": "bioenergetic", "activation_energy": {"growth": -0.3}}


def array(value, unit, **attributes):
    cells = np.broadcast_to(np.array(value, float), (2, 2))
    return xr.DataArray(cells, dims=("y", "x"), name="v", attrs={"units": unit} | attributes)


def netcdf(value, unit, **attributes):
    array(value, unit, **attributes).to_netcdf("map.nc")
    return "map.nc"


def opened(value, unit):
    return xr.load_dataarray(netcdf(value, unit))


def band(value, unit):
    with rasterio.open(geotiff("map.tif", np.full((2, 2), float(value)), crs=None), "r+") as file:
        file.units = [unit]
    return "map.tif"


def range_land(**keys):
    web = ecopath("group,biomass,PB,QB\nForage,50,1,\nDeer,0.4,0.4,25\n", "prey,Deer\nForage,1\n")
    return run(
        **{"steps": 0, "web": web, "model": {"rule": "foraging-arena"}, "landscape": KM} | keys
    )


def forage_start(field):
    result = range_land(species={"Forage": {"initial": field}})
    return result.abundance.values[0, 0, 0, 0], result.attrs.get("notes", "")


@pytest.mark.parametrize(
    ("wanted", "declared", "scale"),
    [
        ("t km-2", "kg m**-2", 1000),
        ("t km-2", "g/m²", 1),
        ("t km-2", "gm-2", 1),
        ("t km-2", "Mg/ha", 100),
        ("t km-2", "mg m⁻²", 0.001),
        ("t km-2", "KG/HA", 0.1),
        ("t km-2", "g C m-2", None),
        ("t km-2", "tons/km2", None),
        ("t km-2", "mt/km2", None),
        ("t km-2", "kg/ha*100", None),
        ("t km-2", "kg", None),
        ("km-2", "ind./ha", 100),
        ("km-2", "per km2", 1),
        ("km-2", "individuals m-2", 1e6),
        ("common_year-1", "month-1", 12),
        ("common_year-1", "a-1", 1),
        ("1", "percent", 0.01),
        ("1", "0-1", 1),
        ("1", "degree", None),
        ("1", "ppm", None),
        ("count", "individuals", 1),
        ("count", "%", None),
        ("degC", "degrees Celsius", 1),
        ("degC", "C", 1),
        ("degC", "0.1 degC", None),
    ],
)
def test_units_as_files_spell_them(wanted, declared, scale):
    assert conversion_to(wanted, declared) == (scale and (scale, 0))


@pytest.mark.parametrize("source", [netcdf, band])
def test_a_start_in_another_density_is_converted(source):
    start, notes = forage_start(source(0.05, "kg m-2"))
    assert start == 50
    assert "was converted from kg m-2 to t/km²" in notes


@pytest.mark.parametrize(
    ("keys", "start", "note"),
    [
        ({"scale": 1000}, 50, ""),
        ({"scale": 1}, 0.05, "which scale = 1000 turns into t/km². Your scale = 1 is used"),
        ({"times": 1000}, 50, "its `times` may convert it"),
    ],
)
def test_what_is_converted_by_hand_is_not_converted_again(keys, start, note):
    found, notes = forage_start({"file": netcdf(0.05, "kg m-2")} | keys)
    assert found == start
    assert note in notes
    assert ("kg m-2" in notes) == bool(note)


@pytest.mark.parametrize("multiply", [operator.mul, operator.imul])
def test_an_array_that_was_computed_with_may_have_an_old_unit(multiply):
    start, notes = forage_start(multiply(opened(0.05, "kg m-2"), 1000).assign_attrs(units="kg m-2"))
    assert start == 50
    assert "taken as t/km². To convert them, set scale = 1000" in notes


def test_a_unit_that_cannot_be_converted_is_named_beside_ours():
    start, notes = forage_start(netcdf(5, "mmol m-3"))
    assert start == 5
    assert "map.nc is in mmol m-3, and its numbers were taken as t/km²" in notes
    _, notes = forage_start({"value": 2, "times": "map.nc"})
    assert "initial.times: map.nc is in mmol m-3" in notes


def test_a_release_a_rate_a_quota_and_an_effort_are_converted():
    for name, value, unit in (
        ("add", 10, "kg/ha"),
        ("rate", 0.01, "month-1"),
        ("quota", 2, "g m-2 day-1"),
        ("yearly", 30, "kg km-2"),
        ("effort", 50, "%"),
    ):
        array(value, unit).to_netcdf(f"{name}.nc")

    def ended(add, rate, quota, yearly, effort):
        return range_land(
            steps=1,
            model={"rule": "foraging-arena", "effort": effort},
            disturbances=[{"step": 1, "add": add}],
            harvests=[{"rate": rate, "quota": quota}, {"rate": 1, "quota": yearly}],
        )

    declared = ended("add.nc", "rate.nc", "quota.nc", "yearly.nc", "effort.nc")
    plain = ended(1, 0.12, 730, 0.03, 0.5)
    for name in ("abundance", "harvest_1_rate", "harvest_1_quota", "harvest_2_quota", "effort"):
        np.testing.assert_allclose(declared[name], plain[name], rtol=1e-9)


def test_a_rate_is_for_a_step_under_a_rule_that_counts_steps():
    harvests = [{"rate": netcdf(0.73, "yr-1")}]
    dated = run(step_length="5 days", harvests=harvests, landscape=KM)
    np.testing.assert_allclose(dated.harvest_1_rate, 0.01)
    undated = run(harvests=harvests, landscape=KM)
    np.testing.assert_allclose(undated.harvest_1_rate, 0.73)
    assert "is in yr-1, and its numbers were taken as deaths per head per unit" in undated.notes


def test_a_capacity_as_a_density_of_individuals():
    file = netcdf(3, "ind/ha")
    dense = run(landscape=KM | {"capacity": {"file": file, "per_km2": True}})
    assert (dense.capacity == 1200).all()
    bare = run(landscape=KM | {"capacity": file})
    assert (bare.capacity == 3).all()
    assert "taken as individuals. For a density, set per_km2 = true" in bare.notes


def test_a_capacity_is_no_hundredth_of_a_percentage():
    result = run(landscape=KM | {"capacity": netcdf(60, "%")})
    assert (result.capacity == 60).all()
    assert "is in %, and its numbers were taken as individuals" in result.notes


@pytest.mark.parametrize(("value", "note"), [(40, "converted from %"), (0.4, "no value above 1")])
def test_shares_in_percent(value, note):
    file = netcdf(value, "%")
    own = {"hare": {"suitability": file, "connectivity": file}}
    result = run(landscape=KM | {"connectivity": file}, species=own)
    for name in ("connectivity", "suitability_hare", "connectivity_hare"):
        np.testing.assert_allclose(result[name], 0.4)
    assert result.notes.count(note) == 3


@pytest.mark.parametrize(
    ("source", "value", "unit", "keys"),
    [
        (netcdf, 283.15, "K", {}),
        (band, 283.15, "Kelvin", {}),
        (array, 283.15, "degK", {}),
        (netcdf, 50, "deg F", {}),
        (netcdf, 10, "degrees_C", {}),
        (netcdf, 283.15, "K", {"offset": -273.15}),
        (netcdf, 10, "K", {}),  # as `cdo subc` leaves it
    ],
)
def test_a_rule_that_reads_temperature_gets_celsius(source, value, unit, keys):
    result = run(
        steps=0, model=WARM, landscape={"environment": {"file": source(value, unit)} | keys}
    )
    np.testing.assert_allclose(result.environment, 10)


def test_a_field_that_is_set_on_the_way_is_converted():
    keys = scenario(model=WARM, landscape={"shape": [2, 2], "environment": 5})
    with lattice.Simulation(keys) as sim:
        with pytest.warns(lattice.LatticeWarning, match=r"from K \(kelvin\) to °C"):
            sim.set_field("environment", netcdf(293.15, "K"))
        np.testing.assert_allclose(sim.fields.environment, 20)


def niche_notes(environment, optimum=26):
    species = {"hare": {"optimum": optimum, "tolerance": 3}}
    result = run(steps=4, landscape=KM | {"environment": environment}, species=species)
    return [note for note in result.attrs.get("notes", "").splitlines() if "niche of" in note]


def test_kelvin_is_shown_beside_a_niche():
    file = netcdf([298, 300], "K")
    assert niche_notes(file) == [
        "landscape.environment: map.nc runs from 298 to 300, in K (kelvin). No site is within the "
        "niche of hare (26 ± 3). Check that they have one unit. For °C, set offset = -273.15."
    ]
    assert "That is taken as the unit of the niche of hare (299 ± 3)" in niche_notes(file, 299)[0]
    assert not niche_notes({"file": file, "offset": -273.15})
    assert not niche_notes(netcdf(25, "degC"))


def test_a_niche_that_no_site_ever_meets_is_noted_without_a_unit():
    assert "runs from 299 to 299. No site is within" in niche_notes(299)[0]
    assert not niche_notes({"value": -10, "trend": 9})
    assert not niche_notes({"series": {1: -10, 2: 26, 3: -10}})


def test_which_way_a_depth_counts_is_shown():
    axes = {"depth": netcdf([-80, -20], "m", positive="up")}
    species = {"hare": {"niche": {"depth": {"range": [10, 20, 50, 90]}}}}
    notes = run(landscape=KM | {"axes": axes}, species=species).notes
    assert "-80 to -20, in m (positive up). No site is within the niche of hare (10 to 90)" in notes


def test_the_unit_of_a_level_is_shown():
    levels = xr.DataArray([500.0, 1500], dims="z", attrs={"units": "cm", "positive": "down"})
    field = {"file": array(1, "").expand_dims(z=2).assign_coords(z=levels), "select": {"z": 15}}
    notes = run(landscape={"capacity": field}).notes
    assert "nearest to 15 of 500, 1500. These are in cm (positive down)" in notes
