"""One field reads the same, however it was saved."""

from itertools import count
from pathlib import Path

import cftime
import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pyproj import CRS
from rasterio.transform import Affine

from lattice.inputs.maps.raster import Request
from lattice.inputs.maps.raster_files import read_raster
from tests.helpers import MAPS, field_of, geotiff, run, write

#: Each system, with a north-western corner and a cell's side.
PLACES = {4326: (-20.0, 52.0, 0.25), 32633: (500_000.0, 5_600_000.0, 100.0)}
#: The type, the flag of NoData, whether that is declared, the scale and the offset.
PACKINGS = [
    ("f8", np.nan, False, 1, 0),
    ("f4", -9999, True, 1, 0),
    ("f4", -3.4e38, False, 1, 0),
    ("f4", 3.4e38, False, 1, 0),
    ("f4", 9.96921e36, False, 1, 0),
    ("i2", -32768, True, 0.125, 5),
    ("i4", 2**31 - 1, True, -0.25, 0),
    ("u1", 255, True, 0.25, -10),
]
FIELDS = arrays(
    float,
    st.tuples(st.integers(3, 5), st.integers(4, 5)),
    elements=st.sampled_from([np.nan, *np.arange(-10, 50, 0.25)]),
    fill=st.nothing(),
).filter(lambda cells: np.isfinite(cells).any())
numbers = count()


def packed(cells, packing):
    kind, flag, _, scale, offset = packing
    return np.where(np.isnan(cells), flag, (cells - offset) / scale).astype(kind)


def centres(cells, code, flips):
    west, north, side = PLACES[code]
    y, x = ((np.arange(length) + 0.5) * side for length in cells.shape[-2:])
    return (north - y)[:: flips[0]], (west + x)[:: flips[1]]


def as_geotiff(name, cells, code, flips, packing, odd):
    (y, x), side = centres(cells, code, flips), PLACES[code][2]
    dx, dy = side * flips[1], -side * flips[0]
    frame = Affine(dx, 0, x[0] - dx / 2, 0, dy, y[0] - dy / 2)
    stored = packed(cells, packing)[:: flips[0], :: flips[1]]
    nodata = packing[1] if packing[2] else None
    path = geotiff(f"{name}.tif", stored, crs=f"EPSG:{code}", transform=frame, nodata=nodata)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [packing[3]], [packing[4]]
    return path


def as_netcdf(name, cells, code, flips, packing, odd):
    """If it is `odd`, x comes first, longitudes are from 0, and a range marks what is NoData."""
    y, x = centres(cells, code, flips)
    stored, marks = packed(cells, packing)[:: flips[0], :: flips[1]], packing[2]
    names = ("lat", "lon") if code == 4326 else ("y", "x")
    with netCDF4.Dataset(f"{name}.nc", "w") as file:
        for axis, values in zip(names, (y, x % 360 if odd and code == 4326 else x), strict=True):
            file.createDimension(axis, len(values))
            file.createVariable(axis, "f8", axis)[:] = values
        fill = packing[1] if marks and not odd else None
        own = file.createVariable("v", stored.dtype, names[:: -1 if odd else 1], fill_value=fill)
        own[:] = stored.T if odd else stored
        own.setncatts({"scale_factor": float(packing[3]), "add_offset": float(packing[4])})
        if marks and odd:
            own.valid_range = np.sort(packed(np.array([-10, 50]), packing))
        if code != 4326:
            own.grid_mapping = "crs"
            file.createVariable("crs", "i4").setncatts(CRS(code).to_cf())
    return f"{name}.nc"


def as_esri(name, cells, code, flips, packing, odd):
    (west, north, side), (_, flag, declared, *_) = PLACES[code], packing
    corner = "center" if odd else "corner"
    x, y = np.add([west, north - side * len(cells)], odd * side / 2)
    flag = flag if abs(flag) > 50 or flag != flag else -9999
    head = f"ncols {cells.shape[1]}\nnrows {len(cells)}\nxll{corner} {x}\nyll{corner} {y}\n"
    head += f"cellsize {side}\n" + f"NODATA_value {flag}\n" * declared
    write(f"{name}.prj", CRS(code).to_wkt("WKT1_ESRI"))
    rows = (" ".join(map(str, row)) for row in np.nan_to_num(cells, nan=flag))
    return write(f"{name}.asc", head + "\n".join(rows))


def as_list(name, cells, code, flips, packing, odd):
    y, x = centres(cells, code, (1, 1))
    flag = "NA" if packing[2] else packing[1]
    rows = [f"{x[j]},{y[i]},{flag if v != v else v}" for (i, j), v in np.ndenumerate(cells)]
    return write(f"{name}.csv", "\n".join(rows[:: flips[0]]))


@pytest.mark.slow
@settings(max_examples=150)
@given(
    FIELDS,
    st.sampled_from([as_geotiff, as_netcdf, as_esri, as_list]),
    st.sampled_from(list(PLACES)),
    st.tuples(*[st.sampled_from([1, -1])] * 2),
    st.sampled_from(PACKINGS),
    st.booleans(),
)
def test_in_each_format_orientation_and_packing(cells, save, code, flips, packing, odd):
    path = Path(save(next(numbers), cells, code, flips, packing, odd))
    raster = read_raster(path, Request(), [])
    np.testing.assert_array_equal(raster.read(), cells)
    west, north, side = PLACES[code]
    assert raster.grid.placement == (west, north, side, side)
    assert (raster.grid.crs and raster.grid.crs.to_epsg()) == (None if save is as_list else code)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.sampled_from(["standard", "proleptic_gregorian", "noleap", "all_leap", "360_day", "julian"]),
    st.sampled_from(["standard", "noleap", "360_day"]),
    st.sampled_from(
        ["days since 1850-01-01", "hours since 2003-05-06 12:00", "seconds since 1970-1-1"]
    ),
    st.sampled_from([1, 15, 28]),
    st.booleans(),
    st.integers(0, 11),
)
def test_in_each_calendar(theirs, ours, units, day, bounded, first):
    def dates(day, months):
        own = [cftime.datetime(2003 + m // 12, m % 12 + 1, day, calendar=theirs) for m in months]
        return cftime.date2num(own, units, theirs).astype(float)

    attributes = {"units": units, "calendar": theirs} | ({"bounds": "ends"} if bounded else {})
    ends = np.column_stack([dates(1, range(18)), dates(1, range(1, 19))])
    variables = {"v": (("time", "y", "x"), np.arange(18.0)[:, None, None])}
    variables |= {"ends": (("time", "end"), ends)} if bounded else {}
    path = f"{next(numbers)}.nc"
    xr.Dataset(variables, {"time": ("time", dates(day, range(18)), attributes)}).to_netcdf(path)
    keys = {"start": f"2003-{first + 1}-01", "step_length": "1 month", "calendar": ours}
    keys |= {"model": {"rule": "none"}, "output": {"every": 1}}
    result = run(steps=6, landscape={"environment": path}, **keys)
    assert result.environment.values[1:].ravel().tolist() == [*range(first, first + 6)]


@pytest.mark.parametrize(
    ("name", "gone"), [("unsigned.nc", 2), ("minus_e38.asc", 1), ("plus_e38.tif", 1)]
)
def test_flags_are_no_values(name, gone):
    cells, _ = field_of(MAPS / name)
    assert (cells.isnull().sum(), cells.max() < 11) == (gone, True)


@pytest.mark.parametrize("decoded", [True, False])
def test_an_array_is_unpacked_but_its_valid_range_may_be_out_of_date(decoded):
    with xr.open_dataset(MAPS / "unsigned.nc", mask_and_scale=decoded) as file:
        cells, notes = field_of(file.lai)
    np.testing.assert_allclose(cells, [[3, 25.4], [5, np.nan]], 1e-6)
    assert "has values outside its valid range" in notes
