"""From a fine map of classes to the landscape's cells."""

import tracemalloc

import numpy as np
import pytest
import shapely
import xarray as xr
from pyproj import Transformer
from rasterio.transform import Affine, xy

from lattice.inputs.cover import footprints, pixels
from tests.helpers import fault, geotiff, run, swept, write
from tests.plain import cover as plain

HALVES = {1: {"suitability": 1}, 2: {"suitability": 0}}


def covered(file, classes=HALVES, cover=(), **landscape):
    cover = {"file": file, "classes": classes, **dict(cover)}
    return {"steps": 0, "model": {"rule": "none"}, "landscape": landscape | {"cover": cover}}


@pytest.fixture
def small_windows(monkeypatch):
    monkeypatch.setattr(pixels, "_BLOCK", (16, 23))
    monkeypatch.setattr(pixels, "_PIXELS_AT_ONCE", 100)
    monkeypatch.setattr(footprints, "_CELLS_A_SIDE", 5)


@pytest.mark.usefixtures("small_windows")
@pytest.mark.parametrize("size", [1, 4, 7])
def test_means_equal_the_plain_statement(size):
    random = np.random.default_rng(size)
    codes = np.array([-3, 0, 11, 42, 70_000])
    suitability, mortality = random.random((2, 5))
    resistance = np.array([1, 3.5, 1e6, np.inf, 1])
    odds = random.dirichlet(np.full(5, 0.5), (6, 9)).repeat(size, 0).repeat(size, 1)
    kinds = (random.random((6 * size, 9 * size, 1)) > odds.cumsum(axis=2)).sum(axis=2)
    blank = np.where((random.random(kinds.shape) < 0.1) & (size > 1), np.nan, 1)
    classes = {
        code: {"suitability": u, "mortality": m, "resistance": r}
        for code, u, m, r in zip(codes, suitability, mortality, resistance, strict=True)
    }
    result = run(**covered(geotiff("c.tif", codes[kinds] * blank), classes, shape=[6, 9]))
    for name, values, mean in [
        ("suitability", suitability, np.mean),
        ("mortality", mortality, np.mean),
        ("connectivity", resistance, plain.effective_medium),
    ]:
        expected = plain.by_cell(values[kinds] * blank, size, mean)
        np.testing.assert_allclose(result[f"cover_{name}"], expected, rtol=1e-9, atol=1e-12)


def test_two_classes_in_equal_shares_have_the_geometric_mean_and_closed_ground_a_threshold():
    tenths = np.array([[1] * 5 + [2] * 5 + [1] * 7 + [3] * 3 + [1] * 5 + [3] * 5])
    classes = {1: {}, 2: {"resistance": 100}, 3: {"resistance": np.inf}}
    result = run(**covered(tenths, classes, shape=[1, 3]))
    np.testing.assert_allclose(result.cover_connectivity[0], [0.1, 1 - 2 * 0.3, 0])


@pytest.mark.parametrize("cell", [100, 20])
def test_pixels_are_shared_by_area_among_cells_that_cut_them(cell):
    kinds = np.random.default_rng(1).integers(1, 3, (12, 12), dtype="uint8")
    corner = Affine(cell, 0, 500_010, 0, -cell, 4_599_980)
    grid = geotiff("grid.tif", np.ones((3, 3)), transform=corner)
    result = run(**covered(geotiff("c.tif", kinds), grid=grid))
    tens = (kinds == 1).repeat(3, 0).repeat(3, 1)[2:, 1:][: 3 * cell // 10, : 3 * cell // 10]
    np.testing.assert_allclose(result.cover_suitability, plain.by_cell(tens, cell // 10, np.mean))


@pytest.mark.usefixtures("small_windows")
@pytest.mark.parametrize(("crs", "side"), [(4326, (0.0008, 0.0003)), (3413, (30, 30))])
def test_shares_from_another_system_are_those_of_the_shape_on_the_ground(crs, side):
    to_map = Transformer.from_crs(32633, crs, always_xy=True).transform
    x, y = to_map(500_000, 7_770_000)
    corner = Affine(side[0], 0, x - 150 * side[0], 0, -side[1], y + 150 * side[1])
    kinds = np.full((300, 300), 2, "uint8")
    kinds[110:170, 120:200] = 1
    grid = geotiff("g.tif", np.ones((8, 8)), transform=Affine(500, 0, 498e3, 0, -500, 7772e3))
    result = run(**covered(geotiff("c.tif", kinds, crs=crs, transform=corner), grid=grid))
    wood = shapely.box(*xy(corner, 170, 120, offset="ul"), *xy(corner, 110, 200, offset="ul"))
    x, y = np.meshgrid(result.x, result.y)
    cells = shapely.transform(
        shapely.box(x - 250, y - 250, x + 250, y + 250), to_map, interleaved=False
    )
    expected = shapely.area(shapely.intersection(cells, wood)) / shapely.area(cells)
    assert ((expected > 0.1) & (expected < 0.9)).sum() > 5
    np.testing.assert_allclose(result.cover_suitability, expected, atol=0.02)


@pytest.mark.parametrize(
    ("crs", "corner"),
    [(4326, Affine(4, 0, 174, 0, -4, 2)), (3832, Affine(445_278, 0, 2_671_668, 0, -4e5, 2e5))],
)
def test_a_map_of_the_globe_reaches_over_the_date_line(crs, corner):
    kinds = np.full((180, 360), 2, "uint8")
    kinds[:, :3] = kinds[:, -1] = 1  # from 179° E to 177° W
    world = geotiff("c.tif", kinds, crs=4326, transform=Affine(1, 0, -180, 0, -1, 90))
    grid = geotiff("grid.tif", np.ones((1, 3)), crs=crs, transform=corner)
    np.testing.assert_allclose(
        run(**covered(world, grid=grid)).cover_suitability[0], [0, 0.75, 0.25], atol=1 / 64
    )


def test_pixels_in_degrees_count_by_their_area():
    file = geotiff(
        "c.tif", np.uint8([[1]] * 30 + [[2]] * 30), crs=4326, transform=Affine(1, 0, 0, 0, -1, 60)
    )
    share = run(**covered(file, shape=[1, 1])).cover_suitability.item()
    assert share == pytest.approx(1 - np.sin(np.pi / 6) / np.sin(np.pi / 3))


def test_cells_without_data_are_no_sites_and_the_others_go_by_what_they_have():
    file = geotiff("c.tif", np.uint8([[1, 2, 0, 1, 0, 0, 2]] * 2), nodata=0)
    grid = geotiff("g.tif", np.ones((1, 5)), transform=Affine(60, 0, 500_000, 0, -60, 4_600_000))
    result = run(**covered(file, grid=grid))
    np.testing.assert_array_equal(result.cover_suitability[0], [0.5, 1, np.nan, 0, np.nan])
    assert "landscape.cover: NoData in c.tif removes 2 sites" in result.attrs["notes"]


def test_the_map_gives_the_grid_only_if_nothing_else_does():
    file = geotiff("c.tif", np.ones((4, 6), "uint8"))
    assert run(**covered(file)).x.values.tolist() == [500_015 + 30 * n for n in range(6)]
    assert run(**covered(file, capacity=np.ones((2, 2)))).x.values.tolist() == [500_045, 500_135]
    other = geotiff("k.tif", np.ones((1, 1)), transform=Affine(50, 0, 500_000, 0, -50, 4_600_000))
    assert run(**covered(file, capacity=other)).x.values.tolist() == [500_025]


def test_a_variable_a_layer_and_a_system_can_be_named():
    years = xr.DataArray(
        [[[1, 1], [1, 1]], [[1, 2], [2, 2]]],
        {"time": xr.date_range("2000", periods=2, freq="YS"), "y": [15.0, 45], "x": [15.0, 45]},
    )
    xr.Dataset({"cover": years, "other": years * 0}).to_netcdf("c.nc")
    keys = {"variable": "cover", "crs": "EPSG:32633"}
    result = run(**covered("c.nc", cover=keys | {"layer": 2}, shape=[2, 1]))
    assert result.cover_suitability.values.tolist() == [[0], [0.5]]
    assert "UTM zone 33N" in result.crs.attrs["crs_wkt"]
    assert "it has 2 layers, and land cover takes one" in fault(**covered("c.nc", cover=keys))
    assert run(**covered(years[1], shape=[2, 1])).cover_suitability[1] == 0.5


def test_a_patch_has_the_class_in_which_it_lies():
    file = geotiff("c.tif", np.uint8([[1, 2], [2, 2]]))
    write("s.csv", "site,x,y,kind\na,500010,4599990,2\nb,500030,4599990,1\nc,600000,4599990,1\n")
    classes = {1: {"resistance": 4, "narrow": True}, 2: {}}
    result = run(**covered(file, classes, sites="s.csv", crs="EPSG:32633"))
    np.testing.assert_array_equal(result.cover_connectivity, [0.25, 1, np.nan])
    result = run(**covered("s.csv", classes, {"variable": "kind"}, sites="s.csv"))
    np.testing.assert_array_equal(result.cover_connectivity, [1, 0.25, 0.25])


def test_faults_of_the_map_name_their_cause():
    def of(values, **landscape):
        return fault(**covered(np.array(values), **landscape))

    assert "has classes that the table lacks: 7, 250." in of([[1, 250, 7, 2]])
    assert "holds 1.5, and a class is a whole number" in of([[1, 1.5]])
    assert "a whole number of its rows and columns" in of([[1, 1, 1]], shape=[1, 2])
    assert "no data where the landscape lies" in of([[np.nan]])
    far = geotiff("g.tif", np.ones((1, 1)), transform=Affine(30, 0, 0, 0, -30, 90))
    file = geotiff("c.tif", np.ones((2, 2), "uint8"))
    assert "c.tif: it has no data where the landscape lies" in fault(**covered(file, grid=far))
    run(**covered(np.array([[1, 250]]), mask=[[1, 0]]))


def test_a_changed_map_or_table_stops_a_run_from_resuming():
    def keys(steps):
        landscape = {"shape": [1, 1], "cover": {"file": "c.vrt", "table": "t.csv"}}
        return {"steps": steps, "landscape": landscape, "folder": "run"}

    source = "<SimpleSource><SourceFilename>c.tif</SourceFilename></SimpleSource>"
    band = f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand>'
    write("c.vrt", f'<VRTDataset rasterXSize="2" rasterYSize="1">{band}</VRTDataset>')
    geotiff("c.tif", np.uint8([[1, 2]]))
    write("t.csv", "class,mortality,resistance\n1,0,inf\n2,0.1,1\n")
    run(**keys(2)).close()
    run(**keys(3), resume=True).close()
    geotiff("c.tif", np.uint8([[2, 2]]))
    assert "the values of landscape.cover have changed" in fault(**keys(4), resume=True)
    write("t.csv", "class,mortality,resistance\n1,0,inf\n2,0.2,1\n")
    assert "t.csv has changed" in fault(**keys(4), resume=True)


@pytest.mark.parametrize("as_file", [True, False])
def test_a_sweep_reads_the_map_once_whatever_the_classes_do(as_file, monkeypatch):
    windows, read = [], pixels.ClassMap._window
    monkeypatch.setattr(pixels.ClassMap, "_window", lambda *a: windows.append(a) or read(*a))
    kinds = np.uint8([[1, 1, 2, 1, 1, 1]] * 3)
    classes = {1: {}, 2: {"resistance": 10, "narrow": True}}
    size = {} if as_file else {"cell_size": 0.09}
    keys = covered(geotiff("c.tif", kinds) if as_file else kinds, classes, shape=[1, 2], **size)
    keys |= {"steps": 1, "step_length": "1 year", "migration": {"walk_distance": 1}}
    keys |= {"model": {"scheme": "mean-field"}}
    vary = {
        "landscape.cover.classes.2.resistance": [10, 20],
        "landscape.cover.classes.1.mortality": [0, 0.5],
    }
    totals = swept({"vary": vary}, **keys).total
    assert len(windows) == 2  # for the shares, and for the lines
    assert len(np.unique(totals.isel(time=-1, species=0).round(3))) > 1


@pytest.mark.slow
def test_a_large_map_is_never_in_memory_whole():
    kinds = np.ones((6000, 6000), "uint8")
    kinds[:, ::4] = 2
    keys = covered(geotiff("c.tif", kinds, compress="lzw"), shape=[100, 100])
    run(**covered(kinds[:4, :4], shape=[1, 1]))
    tracemalloc.start()
    result = run(**keys)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    np.testing.assert_allclose(result.cover_suitability, 0.75)
    assert peak < 2 * kinds.size
