"""NoData and packed values: as CF defines them, and as programs write them undeclared."""

from typing import TYPE_CHECKING, Any

import numpy as np

from models.state import Floats

if TYPE_CHECKING:
    import xarray as xr

_NETCDF_FILL = 9.969209968386869e36
_BELOW_ANY_FLAG = 9e36  # in magnitude


def without_flags(values: Floats) -> Floats:
    """NaN in place of the ends of float32 and float64, and of NetCDF's fill, in any format."""
    lowest, highest = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
    if not (highest > _BELOW_ANY_FLAG or lowest < -_BELOW_ANY_FLAG):
        return values
    bottom = values < -3.39e38
    top_of_float32 = (values > 3.39e38) & (values < 3.41e38)
    top_of_float64 = (values > 1e308) & (values < np.inf)
    fill = np.isclose(values, _NETCDF_FILL, rtol=1e-4, atol=0)
    return np.where(bottom | top_of_float32 | top_of_float64 | fill, np.nan, values)


def declare_no_data(array: "xr.DataArray") -> None:
    """Put the marks of NoData in the form in which xarray masks them."""
    import netCDF4

    if "missing_value" in array.attrs and array.dtype.kind in "if":
        kind = array.dtype if array.dtype.kind == "f" else float
        array.attrs["missing_value"] = np.asarray(array.attrs["missing_value"]).astype(kind)[()]
    # Cells that were never written hold NetCDF's default.
    declared = {"_FillValue", "missing_value"} & set(array.attrs)
    if array.dtype.kind in "if" and array.dtype.itemsize > 1 and not declared:
        array.attrs["_FillValue"] = netCDF4.default_fillvals[array.dtype.str[1:]]


def unpacked(array: "xr.DataArray") -> Floats:
    """Apply what is left in the attributes of an array that was opened without decoding."""
    stored, attributes = array.to_numpy(), array.attrs
    values = _as_declared(stored, stored.dtype, attributes).astype(float)
    for key in ("_FillValue", "missing_value", "nodata"):
        if attributes.get(key) is not None:
            marks = np.asarray(attributes[key], stored.dtype if stored.dtype.kind == "f" else float)
            values[np.isin(stored, marks) | np.isin(values, marks)] = np.nan
    scale, offset = attributes.get("scale_factor", 1.0), attributes.get("add_offset", 0.0)
    return without_flags(values) * scale + offset


def _as_declared(numbers: Any, stored: np.dtype, packing: dict[Any, Any]) -> Any:
    """NetCDF 3 has only signed integers, and says by an attribute that it means others."""
    if stored.kind == "i" and str(packing.get("_Unsigned")).lower() == "true":
        return np.asarray(numbers).astype(np.int64) % 256**stored.itemsize
    return numbers


def valid_range(array: "xr.DataArray") -> tuple[float, float]:
    """CF's bounds on a variable's values, unpacked. They lapse once an array is computed with."""
    packing = {**array.encoding, **array.attrs}
    declared = packing.get("valid_range", [packing.get("valid_min"), packing.get("valid_max")])
    if np.shape(declared) != (2,) or "dtype" not in array.encoding:
        return -np.inf, np.inf
    stored = np.dtype(array.encoding["dtype"])
    scale, offset = float(packing.get("scale_factor", 1)), float(packing.get("add_offset", 0))
    limits = {  # by their side: −1 for the lower and 1 for the upper
        side: end
        for side, end in zip((-1, 1), declared, strict=True)
        if isinstance(end, int | float | np.number)
    }
    packed = _are_packed(list(limits.values()), stored, scale, offset)
    direction = np.sign(scale) if packed else 1  # a negative scale swaps the sides
    ends = {side: side * np.inf * direction for side in (-1, 1)}
    for side, end in limits.items():
        if packed and stored.kind in "iu":
            ends[side] = (float(_as_declared(end, stored, packing)) + side / 2) * scale + offset
        else:
            value = float(end) * scale + offset if packed else float(end)
            outward = side * direction
            ends[side] = value + outward * 1e-6 * max(abs(value), abs(offset))  # float32's rounding
    return min(ends.values()), max(ends.values())


def _are_packed(ends: list[Any], stored: np.dtype, scale: float, offset: float) -> bool:
    """Whether the ends of a valid range are packed, as CF says that they are.

    Older files give reals in the unpacked unit for packed integers.
    """
    if stored.kind not in "iu" or all(isinstance(end, int | np.integer) for end in ends):
        return True
    integers = np.iinfo(stored)
    reach = max(abs(limit * scale + offset) for limit in (integers.min, integers.max))
    whole = all(float(end).is_integer() and abs(end) <= 2 * integers.max + 1 for end in ends)
    return whole and max(map(abs, ends)) > 3 * reach
