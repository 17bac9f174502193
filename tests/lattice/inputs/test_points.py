"""Points as fields."""

import zipfile

import numpy as np
import pytest
import shapely
from pyproj import Transformer

import lattice
from tests.helpers import LAND as ECOPATH
from tests.helpers import MAPS, fault, geojson, run, scenario, write

LAND = {"grid": MAPS / "land.tif"}
WEB = {"links": [["Carex nigra", "Microtus agrestis"], ["Microtus agrestis", "Vulpes vulpes"]]}
GBIF = [
    "gbifID", "species", "scientificName", "locality", "occurrenceStatus", "individualCount",
    "decimalLatitude", "decimalLongitude", "elevation", "year",
]  # fmt: skip


def centre(row, column, crs=4326):
    """Of a cell of LAND."""
    place = (500_500 + 1000 * column, 5_599_500 - 1000 * row)
    return Transformer.from_crs(32633, crs, always_xy=True).transform(*place)


def occupied(cells):
    return {tuple(map(int, cell)): cells[tuple(cell)] for cell in np.argwhere(cells > 0)}


def start(field, **landscape):
    keys = {"species": {"hare": {"initial": field}}, "landscape": LAND | landscape}
    result = run(steps=0, **keys)
    return occupied(result.abundance.sel(step=0, species="hare").values), result.attrs["notes"]


def occurrences():
    def row(name, cell, locality="", status="PRESENT", count=""):
        lon, lat = (f"{own:.5f}" for own in centre(*cell)) if cell else ("", "")
        return ["1", name, f"{name} (L.)", locality, status, count, lat, lon, "", "2019"]

    rows = [
        row("Vulpes vulpes", (0, 0), '"Fuchsberg', count="3"),
        row("Microtus agrestis", (1, 2), "a ditch, by the road; wet"),
        row("Microtus agrestis", (1, 2), '5" of snow'),
        row("Microtus agrestis", (5, 4), '"at the mill'),
        row("Microtus agrestis", (3, 3), status="ABSENT"),
        row("Microtus agrestis", None),
        row("Vulpes vulpes", (40, 3)),
        row("Lynx lynx", (2, 2), "Děčín"),
        row("", (2, 2)),
    ]
    return write("0012345-250101.csv", "".join("\t".join(own) + "\n" for own in [GBIF, *rows]))


@pytest.mark.parametrize("way", ["initial", "everyone", "zipped", "added", "layer"])
def test_occurrences_as_gbif_delivers_them_start_each_species_where_it_was_seen(way):
    file = occurrences()
    with zipfile.ZipFile("download.zip", "w") as archive:
        archive.write(file)
    if way == "layer":  # as a GIS saves them
        header, *rows = (line.split("\t") for line in file.read_text("utf-8").splitlines())
        places = [shapely.Point(float(row[7]), float(row[6])) if row[6] else None for row in rows]
        geojson("a.json", places, **dict(zip(header, zip(*rows, strict=True), strict=True)))
    keys = {
        "layer": {"initial": {"abundance": "a.json"}},
        "initial": {"initial": {"abundance": file}},
        "everyone": {"species": {"*": {"initial": {"points": file}}}},
        "zipped": {"initial": {"abundance": "download.zip"}},
        "added": {"initial": {"abundance": 0}, "disturbances": [{"step": 1, "add": file}]},
    }[way]
    still = {"model": {"rule": "none", "whole": True}, "migration": {"biotic": False}}
    result = run(web=WEB, landscape=LAND, **keys, **still)
    assert list(map(occupied, result.abundance.values[-1])) == [
        {},
        {(1, 2): 2, (5, 4): 1},
        {(0, 0): 1},
    ]
    for note in [
        "left out 1 feature with no shape"
        if way == "layer"
        else "left out 1 row with no coordinates",
        "left out 1 point of no species",
        "left out 1 record of absence",
        "left out 1 of 2 points as off the landscape",
        "has nothing of Carex nigra",
        "also has Lynx lynx, not in the web",
        "set `variable`: individualCount",
    ]:
        assert note in result.attrs["notes"]


def test_a_species_under_another_name_must_be_picked():
    file = occurrences()
    message = fault(landscape=LAND, species={"fox": {"initial": file}})
    assert "has nothing of fox. It has Lynx lynx, Microtus agrestis, Vulpes vulpes" in message
    field = {"points": file, "select": {"species": "Vulpes vulpes"}, "variable": "individualCount"}
    assert start(field | {"scale": 2})[0] == {(0, 0): 6}


def test_each_form_of_points_gives_the_same_cells():
    assert start(MAPS / "points.csv")[0] == {(0, 0): 20, (2, 3): 20}
    cells = [(0, 0), (2, 3), (2, 3)]
    degrees, metres, europe = ([[*centre(*c, crs)] for c in cells] for crs in (4326, 32633, 3035))
    layer = geojson("a.json", [shapely.Point(degrees[0]), shapely.MultiPoint(degrees[1:])])
    lines = [f"{lat};{lon}".replace(".", ",") for lon, lat in degrees]
    for field in [
        {"points": metres},
        {"points": degrees},
        {"points": np.array(europe), "crs": "EPSG:3035"},
        {"points": [degrees[0], [*degrees[1], 2]]},
        layer,
        {"points": layer},
        write("a.csv", "\n".join(["Releases", "Latitude;Longitude", *lines])),
    ]:
        assert start(field)[0] == {(0, 0): 1, (2, 3): 2}


def test_releases_at_the_corners_of_a_square_are_no_raster():
    rows = [f"{x},{y},5\xa0000" for x in (500_500, 503_500) for y in (5_599_500, 5_596_500)]
    found, _ = start(write("a.csv", "\n".join(["x,y,count", *rows])))
    assert found == dict.fromkeys([(0, 0), (0, 3), (3, 0), (3, 3)], 5000)


def test_points_off_the_landscape_are_reported():
    keys = {"landscape": LAND}
    swapped = write("a.csv", "lon,lat\n50.54,15.01\n")
    assert "no point lies on the landscape. The first is 50.54, 15.01" in fault(
        initial={"abundance": swapped}, **keys
    )
    assert "line 2: 50 and 120 are no longitude and latitude" in fault(
        initial={"abundance": write("a.csv", "lon,lat\n50,120\n")}, **keys
    )
    found, notes = start(
        {"points": [[*centre(0, 0), 4], [*centre(1, 1), 6]]}, mask=1 - np.diag([1, 0, 0, 0, 0, 0])
    )
    assert found == {(1, 1): 6}
    assert "4 out of 10 lie in cells that are no sites" in notes


def test_tonnes_become_a_density_only_when_asked():
    release = {"points": [[*centre(1, 1), 0.8]]}
    for field, tonnes in ((release | {"over_area": True}, 0.8), (release, 0.8 * 4)):
        landscape = LAND | {"shape": [3, 3]}
        result = run(steps=0, web=ECOPATH, landscape=landscape, initial={"abundance": field})
        np.testing.assert_allclose(result.stock_tonnes[0], tonnes, 1e-3)
        assert ("over_area = true" in result.attrs.get("notes", "")) == (field is release)


def test_a_point_goes_to_the_nearest_patch_within_reach():
    sites = write("sites.csv", "site,lon,lat\na,15,50\nb,15.1,50\nc,16,50\n")
    table = write("seen.csv", "id,lon,lat\n1,15.04,50.01\n2,15.06,50\n3,15.7,50\n4,14,50\n")
    for field in (table, {"points": table}):
        result = run(landscape={"sites": sites, "capacity": field})
        assert result.capacity.values.tolist() == [1, 1, 1]
        assert "1 of 4 points as off the landscape, such as 14, 50" in result.attrs["notes"]


def test_ranges_as_polygons_give_each_species_its_own():
    boxes = [shapely.box(14, 50, 15.03, 51), shapely.box(15.03, 50, 16, 51)]
    ranges = geojson("ranges.json", boxes, sci_name=["Carex nigra", "Microtus_agrestis"])
    keys = {"web": WEB, "landscape": LAND, "output": {"record": ["suitability"]}}
    species = {"*": {"suitability": ranges}}
    assert "ranges.json has nothing of Vulpes vulpes" in fault(species=species, **keys)
    result = run(species=species | {"Vulpes vulpes": {"suitability": 1}}, **keys)
    assert result.suitability[0, :, 0].values.tolist() == [
        [1, 1, 0, 0, 0, 0],
        [0, 0, 1, 1, 1, 1],
        [1] * 6,
    ]


def seen(*rows, header="species,x,y"):
    """A table with a point for each row, in the cells of the first row from the west."""
    lines = [f"{row},{500_500 + 1000 * number},5599500" for number, row in enumerate(rows)]
    return write("seen.csv", "\n".join([header, *lines]))


@pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")
def test_a_species_gets_its_rows_in_any_spelling_and_only_those():
    file = seen("hare", "Hare", "HARE ", "grass")
    assert start(file)[0] == {(0, 0): 1, (0, 1): 1, (0, 2): 1}
    harvests = [{"species": "grass", "rate": 1, "quota": file}]
    keys = scenario(landscape=LAND, harvests=harvests, species={"hare": {"suitability": 1}})
    with lattice.Simulation(keys) as sim:
        sim.set_abundance("grass", file)
        sim.set_field("suitability_hare", file)
        assert occupied(sim.abundance.values[0]) == {(0, 3): 1}
        assert occupied(sim.fields.harvest_1_quota.values) == {(0, 3): 1}
        assert sim.fields.suitability_hare.sum() == 3
        with pytest.raises(lattice.LatticeError, match="has nothing of fox"):
            sim.set_abundance("fox", file)
    notes = run(landscape=LAND | {"capacity": file}).attrs["notes"]
    assert "all its species are taken together" in notes
    assert "the column 'sp' of seen.csv names species" in fault(
        landscape=LAND, initial={"abundance": seen("hare", "fox", header="sp,x,y")}
    )


def test_a_list_of_years_may_have_one_with_no_record():
    field = {"points": seen(2018, 2017, 2020, header="year,x,y")}
    assert len(start(field | {"select": {"year": [2018, 2019, 2020]}})[0]) == 2


def test_a_system_chooses_among_the_columns_and_degrees_need_a_place():
    (lon, lat), (x, y) = centre(1, 1), centre(2, 2, 3035)
    both = write("a.csv", f"lon;lat;X;Y\n{lon:.3f};{lat:.3f};{x:.0f};{y:.0f}\n")
    assert [[*start({"points": both, "crs": crs})[0]] for crs in (None, "EPSG:3035")] == [
        [(1, 1)],
        [(2, 2)],
    ]
    field = {"points": write("b.csv", "lon,lat\n1,2\n")}
    assert "Leave out `crs`" in fault(
        landscape=LAND, initial={"abundance": field | {"crs": "EPSG:3035"}}
    )
    assert "the landscape lies nowhere" in fault(initial={"abundance": field})


@pytest.mark.parametrize("header", ["", "x,y,value\n", "x,y,layer\n"])
def test_a_table_that_spells_out_a_grid_of_densities_is_no_points(header):
    cells = [(500_250 + 500 * j, 5_599_750 - 500 * i) for i in range(12) for j in range(12)]
    rows = [f"{x},{y},{'NA' if x < 501_000 else -9999 if x > 505_000 else 2}" for x, y in cells]
    field = write("a.csv", header + "\n".join(rows))
    result = run(
        steps=0, landscape=LAND, model={"rule": "bioenergetic"}, initial={"abundance": field}
    )
    np.testing.assert_allclose(result.abundance[0, 0], [[0, 2, 2, 2, 2, 0]] * 6)


def test_plots_in_a_square_mark_only_their_cells():
    rows = [f"{n},{500_500 + n % 2 * 3000},{5_599_500 - n // 2 * 3000}" for n in range(4)]
    plots = write("a.csv", "\n".join(["id,x,y", *rows]))
    assert run(landscape=LAND | {"mask": plots}).capacity.count() == 4


def test_a_table_of_patches_is_read_by_their_names_whatever_else_it_has():
    sites = write("sites.csv", "site,x,y\na,0,0\nb,5,0\n")
    table = write("a.csv", "site,lon,lat,species,n\nb,,,12,2\na,,,15,1\n")
    result = run(
        landscape={"sites": sites}, initial={"abundance": {"file": table, "variable": "n"}}
    )
    assert result.abundance[0, 0].values.tolist() == [1, 2]
