"""Points as fields."""

import zipfile

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from tests.helpers import LAND as ECOPATH
from tests.helpers import MAPS, fault, geojson, run, write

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


@pytest.mark.parametrize("way", ["initial", "everyone", "zipped", "added"])
def test_occurrences_as_gbif_delivers_them_start_each_species_where_it_was_seen(way):
    file = occurrences()
    with zipfile.ZipFile("download.zip", "w") as archive:
        archive.write(file)
    keys = {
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
        "left out 1 row with no coordinates",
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
    rows = [f"{x},{y},5" for x in (500_500, 503_500) for y in (5_599_500, 5_596_500)]
    found, _ = start(write("a.csv", "\n".join(["x,y,count", *rows])))
    assert found == dict.fromkeys([(0, 0), (0, 3), (3, 0), (3, 3)], 5)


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
    assert "ranges.json has nothing of 'Vulpes vulpes'" in fault(species=species, **keys)
    result = run(species=species | {"Vulpes vulpes": {"suitability": 1}}, **keys)
    assert result.suitability[0, :, 0].values.tolist() == [
        [1, 1, 0, 0, 0, 0],
        [0, 0, 1, 1, 1, 1],
        [1] * 6,
    ]
