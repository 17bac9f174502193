"""Tables of points, patches, links and land cover: their units, and what is left out of them."""

import numpy as np
import pytest
import shapely

from tests.helpers import ecopath, geojson, moved, placed_grid, run, write

ROW = {"shape": [1, 2], "cell_size": 2}


def started(field):
    result = moved(field, ROW, steps=0, traits={"walk_distance": 0})
    return result.abundance.values[0, 0, 0].tolist(), result.attrs.get("notes", "")


def range_land(**keys):
    web = ecopath("group,biomass,PB,QB\nForage,50,1,\nDeer,0.4,0.4,25\n", "prey,Deer\nForage,1\n")
    return run(**{"steps": 0, "web": web, "model": {"rule": "foraging-arena"}} | keys)


@pytest.mark.parametrize("title", ["occurrenceStatus", "occurren_1"])
def test_an_absence_in_any_spelling_is_left_out_and_an_unknown_status_is_noted(title):
    statuses = ["PRESENT", "ABSENT.", "absent", "notDetected", "doubtful", ""]
    rows = "".join(f"0.5,0.5,{status}\n" for status in statuses)
    cells, notes = started(write("a.csv", f"x,y,{title}\n{rows}"))
    assert cells == [3, 0]
    assert "left out 3 records of absence" in notes
    assert f"records whose {title} is 'doubtful' count as present" in notes


def test_where_a_species_is_extinct_is_noted():
    boxes = [shapely.box(14, 49, 15, 51), shapely.box(15, 49, 16, 51)]
    file = geojson("a.json", boxes, sci_name=["hare", "hare"], presence=[1, 5])
    landscape = placed_grid(4326, (1, 2), (15, 50), 1)
    whole = run(landscape=landscape, species={"hare": {"suitability": file}})
    assert "1 shape whose presence is 5 (extinct)" in whole.notes
    assert "set select = { presence = 1 }" in whole.notes
    picked = {"file": file, "select": {"presence": 1}}
    extant = run(landscape=landscape, species={"hare": {"suitability": picked}})
    assert extant.suitability_hare.values.tolist() == [[1, 0]]
    assert "presence" not in extant.notes


def test_rows_and_columns_of_points_that_are_left_out_are_named():
    text = "9,9,9,9\nx (m),y (m),count,biomass\n0.5,0.5,2,7\n,0.5,3,7\n1.5,0.5,4,7\n"
    cells, notes = started(write("a.csv", text))
    assert cells == [2, 4]
    assert "these lines are above the header, and were not read: 1" in notes
    assert "left out 1 row with no coordinates. See line 4" in notes
    assert "'count' was taken for the amounts, and not biomass" in notes


def test_points_in_kilograms():
    write("a.csv", "x,y,mass (kg)\n0.5,0.5,2000\n")
    start = {"points": "a.csv", "variable": "mass (kg)", "over_area": True}
    result = range_land(landscape=ROW, species={"Deer": {"initial": start}})
    assert result.abundance.sel(species="Deer").values.ravel().tolist() == [0.5, 0]


def test_a_listed_grid_and_a_series_in_other_units():
    write("a.csv", "x,y,open (%)\n0,0,20\n1,0,40\n0,1,60\n1,1,80\n")
    write("b.csv", "step,catch (1/month)\n1,0.01\n")
    harvests = [{"rate": {"series": "b.csv"}}]
    result = range_land(landscape={"connectivity": "a.csv", "cell_size": 1}, harvests=harvests)
    np.testing.assert_allclose(result.connectivity, [[0.6, 0.8], [0.2, 0.4]])
    np.testing.assert_allclose(result.harvest_1_rate, 0.12)


@pytest.mark.parametrize("sign", ["", "%"])
def test_the_units_of_a_table_of_patches(sign):
    header = "site,Lon (deg),Lat (deg),connectivity (%),effort (%),stock (kg/ha),area (%)"
    write("a.csv", f"{header}\na,1,1,50{sign},150{sign},10,3\nb,2,1,80{sign},50{sign},20,4\n")
    start = {"file": "a.csv", "variable": "stock (kg/ha)"}
    result = range_land(landscape={"sites": "a.csv"}, species={"Deer": {"initial": start}})
    np.testing.assert_allclose([result.connectivity, result.effort], [[0.5, 0.8], [1.5, 0.5]])
    np.testing.assert_allclose(result.abundance.sel(species="Deer"), [[1, 2]])
    assert "a.csv: these columns are not used: area (%)." in result.notes


def test_columns_of_patches_that_nothing_uses_are_named():
    write("links.csv", "from,to,weight (%),\na,b,50,x\n")
    header = "site,capasity,depth,county,owner,notes,x,y"
    write("a.csv", f"{header}\na,9,1,N,me,wet,0,0\nb,9,2,S,you,,1,1\n")
    axes = {"depth": "a.csv"}
    landscape = {"network": "links.csv", "sites": "a.csv", "axes": axes}
    notes = run(landscape=landscape, output={"regions": "county"}).notes
    assert "a.csv: these columns are not used: capasity, owner." in notes
    assert "links.csv: these columns are not used: column 4." in notes


def test_a_patch_with_no_place_is_named():
    sites = write("a.csv", "site,lon,lat\na,1,1\nb,,1\nc,2,2\n")
    notes = run(landscape={"sites": sites, "network": write("b.csv", "from,to\na,b\n")}).notes
    assert "These patches have no coordinates: b." in notes


def test_land_cover_in_percent():
    write("a.csv", "class,suitability (%),mortality (%)\n1,50,2\n2,100,0\n")
    result = run(landscape=ROW | {"cover": {"file": [[1, 2]], "table": "a.csv"}})
    assert result.cover_suitability.values.tolist() == [[0.5, 1]]
    assert result.cover_mortality.values.tolist() == [[0.02, 0]]
