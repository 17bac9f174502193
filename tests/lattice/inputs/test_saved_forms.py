"""Files as spreadsheets, R, NumPy and GIS programs save them."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xarray as xr
from pyproj import CRS

import lattice
from lattice import LatticeError, LatticeWarning
from lattice.inputs.maps.dates import spell
from lattice.inputs.maps.networks import read_patches
from lattice.inputs.maps.raster import Request
from lattice.inputs.maps.raster_files import read_raster
from lattice.inputs.maps.site_tables import read_site_table
from lattice.inputs.maps.timelines import timeline_of
from lattice.inputs.observations import read_observations
from lattice.inputs.text import as_text
from lattice.inputs.webs.options import Options
from lattice.inputs.webs.reading import read_web
from lattice.inputs.webs.traits import read_traits
from tests.helpers import geotiff, write

GRAPHML = (
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    '<key id="w" for="edge" attr.name="Weight" attr.type="double"><default>0.5</default></key>'
    '<graph edgedefault="directed"><node id="a"/><node id="b"/><edge source="a" target="b"/>'
    '<edge source="b" target="a"><data key="w">0</data></edge></graph></graphml>'
)
ESRI = "ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n"
DAYS = "days since 2000-01-01"


def web(path, notes=None):
    return read_web(Path(path), Options(), notes or [])


def raster(path, notes=None):
    return read_raster(Path(path), Request(), notes or [])


def patches(path, notes):
    return read_patches(path, None, notes)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("w.csv", "# consumer,resource\nb,a\n"),
        ("w.txt", "# consumer resource\nb a\n"),
        ("w.csv", "PredatorName,PreyName\nb,a\n"),
        ("w.txt", '"consumer" "resource"\n"1" "b" "a"\n'),
        ("w.txt", "Links, 2020\nconsumer resource\nb a\n"),
        ("w.csv", "resource,consumer,link\na,b,TRUE\nb,a,FALSE\n"),
        ("w.csv", "source,target,interaction\nb,a,eats\nc,a,pollinates\n"),
        ("w.csv", "Predator \\ Prey species,a,b\na,0,0\nb,100%,0\n"),
        ("w.csv", ",,a,b\n,a,0,1\n,b,0,0\n"),
        ("w.csv", ",a,b,Grand Total\na,0,1,1\nb,0,0,0\nSource: a survey\n"),
        ("w.graphml", GRAPHML),
        (
            "w.paj",
            "*Partition p\n*Vertices 2\n1\n2\n*Network w\n*Vertices 2\n1 a\n2 b\n*Arcs\n1 2\n"
            "*Vector v\n*Vertices 2\n1.5\n2.5\n",
        ),
    ],
)
def test_forms_of_one_link(name, text):
    found = web(write(name, text))
    assert (sorted(found), list(found.edges)) == (["a", "b"], [("a", "b")])


@pytest.mark.parametrize(
    ("data", "note"),
    [
        ("from,to\nhêtre,b\n\x1a,\n".encode(), "1 stray byte, first on line 3"),
        ("from,to\nhêtre\0,b\n".encode(), "1 stray byte, first on line 2"),
        (b"from,to\nh\xeatre,b\x01\n", "1 stray byte"),
    ],
)
def test_a_stray_byte_is_no_obstacle(data, note):
    Path("w.csv").write_bytes(data)
    with pytest.warns(LatticeWarning, match="w.csv") as notes:
        assert list(lattice.read_web("w.csv").edges) == [("hêtre", "b")]
    assert note in str(notes[-1].message)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    "text",
    ["5°C\n", "Épinoche,b\n", "x,y,ñandú\n1,2,3\n4,5,6\n", "0,0,1,0\n" * 3000 + "hêtre\n"],
    ids=["symbol", "name", "table", "long"],
)
def test_an_encoding_is_told_from_a_single_letter(text, encoding):
    notes = []
    assert as_text(text.encode(encoding), Path("a.csv"), notes) == text
    assert len(notes) == (encoding == "cp1252")


@pytest.mark.parametrize("text", ["from,to\n≤5 mm,b\n", "from,to\nщука,bc\n", "#,.\n.,.\n", ""])
def test_utf8_is_read_however_little_it_looks_like_prose(text):
    assert as_text(text.encode(), Path("a.csv"), notes := []) == text
    assert not notes


@pytest.mark.parametrize("declared", ["UTF-8", "ISO-8859-1", "windows-1252"])
def test_xml_is_read_as_it_was_saved_and_refused_if_that_is_in_two_encodings(declared):
    text, path = f'<?xml version="1.0" encoding="{declared}"?>\n<a>hêtre</a>\n', Path("a.xml")
    assert as_text(text.encode(), path, notes := []) == text
    assert as_text(text.encode("cp1252"), path, notes) == text
    assert len(notes) == (declared == "UTF-8")
    with pytest.raises(LatticeError, match="line 3: this is not UTF-8"):
        as_text(text.encode() + b"<!-- \xe9 -->", path, [])


def test_graphml_gives_its_encoding_and_default_weight():
    text = '<?xml version="1.0" encoding="ISO-8859-2"?>' + GRAPHML.replace('"a"', '"ř"')
    assert patches(write("a.graphml", text, "iso8859-2"), []).edges["ř", "b"] == {"weight": 0.5}


@pytest.mark.parametrize("cell", ["1,500.5", "1.500,5", "1\xa0500,5", "1'500.5", "150050 %"])
def test_numbers_with_one_meaning(cell):
    path = write("t.csv", f"Species\tBodyMass (g)\na\t{cell}\n")
    assert read_traits(path, ["body_mass"], [])["a"].values == {"body_mass": 1500.5}


@pytest.mark.parametrize(("other", "noted"), [("2", True), ("0.5", False), ("2.25", False)])
def test_what_may_be_thousands_gets_a_note_unless_the_table_shows_its_mark(other, noted):
    path, notes = write("t.csv", f"species,body_mass\na,1.500\nb,{other}\nc,3.000\n"), []
    assert read_traits(path, ["body_mass"], notes)["a"].values == {"body_mass": 1.5}
    assert [note[:46] for note in notes] == [
        "t.csv, line 2: '1.500' was read as a number ne"
    ] * noted


def test_decimal_commas_between_spaces():
    found = web(write("w.txt", "0 0,003 12,5\n0 0 0,4\n0 0 0\n"))
    assert list(found.edges) == [("s1", "s2"), ("s1", "s3"), ("s2", "s3")]


def test_tables_of_one_column_or_of_no_rows():
    names, notes = ["red fox", "Species 2", "Vulpes vulpes L., 1758"], []
    assert list(read_traits(write("t.csv", "\n".join(["Species", *names])), [], notes)) == names
    assert not notes
    write("lake/trophic.links.csv", "resource,consumer\nred alga,sea bass\n")
    write("lake/nodes.csv", "node\nsea bass\nred alga\n")
    assert list(web("lake")) == ["sea bass", "red alga"]
    assert not read_traits(write("t.csv", "species,body_mass\n"), ["body_mass"], notes)
    assert notes == ["t.csv has a header but no species, so it gives no traits."]


def test_observations_under_a_commented_header_or_a_title():
    for head in ("# density,mass", "A survey, 1981\ndensity,mass"):
        assert read_observations(write("o.csv", head + "\n1,2\n3,4\n"), [])[0].tolist() == [2, 4]


@pytest.mark.parametrize(
    ("reader", "name", "text", "message"),
    [
        (web, "a.csv", "from,to\nÃ©,b\néé,b\n", "line 3: this is not UTF-8"),
        (web, "a.csv", "from,to\nhÃªtre,b\xa0\n", "line 2: this is not UTF-8"),
        (web, "a.csv", "from,to\nhêtre,b\x8d\n", "not plain text in a known encoding"),
        (raster, "a.csv", "1,2\n3\x004,5\n", "line 2: a number has a stray byte"),
        (web, "a.csv", "a\x00\x01", "not plain text"),
        (web, "a.csv", ",V1,V2,V3\na,0,0.5,1\nb,0,0,0\nc,0,0,0\n", "the columns have numbers"),
        (web, "a.graphml", GRAPHML.replace("0.5", ""), "cannot be read as GraphML"),
        (patches, "a.net", "*Vertices 2\n*Edges\n1 2 1/2\n", "'1/2' is not a number"),
        (patches, "a.net", "*Vertices 1\n1 a 1,200\n", "'1,200' is ambiguous"),
        (patches, "a.csv", "from,to\n", "no edges"),
        (raster, "a.asc", ESRI + "1,200 300\n", "'1,200' is ambiguous"),
        (raster, "a.csv", "1.500,5\t1.200\n1\t2\n", "'1.200' could be 1200"),
        (raster, "a.csv", "#REF!,\n1,2\n", "'#REF!' is not a number"),
        (read_site_table, "a.csv", "site,capacity\na,12 deer\n", "'12 deer' is not a number"),
        (read_site_table, "a.csv", "site,x,X\na,1,2\n", "two columns are called 'x'"),
        (read_observations, "a.csv", "id,mass,density\na,1,2\nTotal,1,2\n", "line 3: .* a sum"),
        (read_observations, "a.csv", "logMass,density\n1,2\n3,4\n", "convert 'logMass'"),
        (read_observations, "a.csv", "mass_mg,density\n1,2\n3,4\n", "convert 'mass_mg'"),
    ],
)
def test_what_is_unclear_is_refused(reader, name, text, message):
    with pytest.raises(LatticeError, match=message):
        reader(write(name, text, "latin-1"), [])


def test_no_data_as_excel_and_gis_programs_write_it():
    values = raster(write("a.csv", "#N/A,\n1,-3.4028235e+38\n")).read()
    np.testing.assert_array_equal(values, [[np.nan, np.nan], [1, np.nan]])
    values = raster(geotiff("a.tif", np.array([[1, np.finfo("f4").min]], "f4"))).read()
    np.testing.assert_array_equal(values, [[1, np.nan]])


def test_workbooks_with_comments_padded_names_and_formulas():
    book = openpyxl.Workbook()
    for row in [[], ["resource", "consumer"], ["# a comment"], [1, "b"]]:
        book.active.append(row)
    book.active["A4"].number_format = "000"
    book.save("a.xlsx")
    assert list(web("a.xlsx").edges) == [("001", "b")]
    book.active["C4"] = "=1+1"
    book.save("a.xlsx")
    with pytest.raises(LatticeError, match="the formula in C4 has no stored value"):
        web("a.xlsx")


def test_a_merged_cell_holds_for_each_row():
    book = openpyxl.Workbook()
    for row in [["species", "mobility"], ["a", 3], ["b"]]:
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.save("a.xlsx")
    assert read_traits(Path("a.xlsx"), ["mobility"], [])["b"].values == {"mobility": 3}


def netcdf(variables, coordinates=None):
    Path("a.nc").unlink(missing_ok=True)
    xr.Dataset(variables, coordinates).to_netcdf("a.nc")
    return raster("a.nc")


@pytest.mark.parametrize(
    ("kind", "stored", "attributes"),
    [
        ("f4", [1, 1e20], {"missing_value": 1e20}),
        ("f4", [1, -999], {"missing_value": "-999"}),
        ("f4", [1, -999], {"valid_range": [0.0, 1.0]}),
        ("i2", [2, 3], {"valid_max": np.int16(2), "scale_factor": 0.5}),
        ("i2", [2, 3], {"valid_range": [0.0, 1.0], "scale_factor": 0.5}),
        ("i2", [1024, 20000], {"valid_range": [0.0, 1024.0], "scale_factor": 2**-10}),
        ("f4", [2, 3], {"valid_max": np.float32(2), "scale_factor": 0.5}),
        ("i2", [-2, -3], {"valid_min": np.int16(-2), "scale_factor": -0.5}),
        ("i1", [-128, -2], {"_Unsigned": "true", "valid_max": np.int8(-6), "scale_factor": 2**-7}),
        ("f8", [1, -1.7e308], {}),
    ],
)
def test_netcdf_marks_of_no_data(kind, stored, attributes):
    found = netcdf({"t": (("y", "x"), np.array([stored], kind), attributes)})
    np.testing.assert_array_equal(found.read(), [[1, np.nan]])


def test_netcdf_coordinates_that_nothing_links():
    cells = {"t": (("row", "col"), [[1.0, 2], [3, 4]])}
    found = netcdf(cells | {"lat": ("row", [10.0, 20]), "lon": ("col", [1.0, 2])})
    assert (found.read().tolist(), found.grid.crs.to_epsg()) == ([[3, 4], [1, 2]], 4326)
    axes = {"y": ("row", [20.0, 10]), "x": ("col", [1.0, 2])}
    system = {"crs": ((), 0, {"crs_wkt": CRS.from_epsg(32633).to_wkt()})}
    assert netcdf(cells | system, axes).grid.crs.to_epsg() == 32633
    every = {
        "lat": (("row", "col"), [[10.0, 10], [20, 20]]),
        "lon": (("row", "col"), [[1.0, 2]] * 2),
    }
    assert netcdf(cells | every).grid == found.grid
    with pytest.raises(LatticeError, match="is empty"):
        netcdf({"t": (("time", "y", "x"), np.ones((0, 2, 2)))})


def test_a_longitude_that_comes_again_is_dropped():
    axes = {"lat": [0.0], "x": ("x", [0.0, 120, 240, 360], {"units": "degreesE"})}
    assert netcdf({"t": (("lat", "x"), [[1.0, 2, 3, 1]])}, axes).read().tolist() == [[3, 1, 2]]


@pytest.mark.parametrize(
    ("stamps", "attributes", "bounds"),
    [
        ([0, 1], {"units": "Months since 2000"}, None),
        ([20000115, 20000215], {"units": "day as %Y%m%d.%f"}, None),
        ([15, 45], {"units": DAYS, "calendar": "365_days"}, None),
        ([15, 45], {"units": DAYS, "bounds": "lost"}, None),
        ([15, 45], {"units": DAYS, "bounds": "ends"}, [[31, 0], [60, 31]]),
        ([15, 45], {"units": DAYS, "bounds": "ends"}, np.full((2, 2), np.nan)),
    ],
)
def test_time_axes(stamps, attributes, bounds):
    ends = {} if bounds is None else {"ends": (("time", "end"), bounds)}
    maps = {"t": (("time", "y", "x"), np.ones((2, 2, 2)))}
    edges = timeline_of(netcdf(maps | ends, {"time": ("time", stamps, attributes)}).times).edges
    assert list(map(spell, edges)) == ["2000-01-01", "2000-02-01", "2000-03-01"]
