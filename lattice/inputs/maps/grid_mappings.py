"""The coordinate systems that CF's grid mappings and other attributes describe."""

import re
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

from lattice.errors import LatticeError
from lattice.space.earth import registered

#: A variable with one of these attributes is a CF grid mapping.
SYSTEM = {"crs_wkt", "spatial_ref", "grid_mapping_name"}
# Where other programs write a system, on a map or on its file.
_SYSTEM_KEYS = re.compile(
    r"crs|s?srs|spatial_ref|esri_pe_string|(crs_)?(wkt|epsg(_?code)?)|projection|pyproj_srs"
    r"|proj_?4?_?(string|text|params)?",
    re.I,
)
_SYSTEM_TEXT = re.compile(r"\s*(\+(proj|init)=|(EPSG|ESRI):\d+\s*$|[A-Z_]+\[|\d{4,5}$)", re.I)
_FALSE_ORIGIN = ("false_easting", "false_northing")
_FARTHEST_ORIGIN = 1e8  # metres. The last zone of Gauss and Krüger has 60,500 km


class UnknownSystem(LatticeError):
    """A grid mapping that PROJ cannot make out."""


def linked_mapping(link: str, x: Hashable) -> str:
    """The mapping that an attribute `grid_mapping` names for the axis `x`.

    It may name several, as in "crsWGS84: lat lon crsOSGB: x y".
    """
    mappings = re.findall(r"(\S+)\s*:((?:\s*[^\s:]+\b(?!\s*:))*)", link)
    return next((name for name, axes in mappings if x in axes.split()), link)


def mapped_system(name: Hashable, attributes: Mapping[Any, Any], metres: float) -> CRS:
    """The system that a grid mapping describes, for axes whose unit is so many `metres`."""
    try:
        crs = CRS.from_cf(_with_origin_in_metres(attributes, metres))
    except (CRSError, KeyError, ValueError, TypeError) as error:
        if written := written_system([attributes]):
            return written
        raise UnknownSystem(
            f"its coordinate system {name!r} cannot be read ({error}). Name it with `crs`."
        ) from None
    # Climate models' spheres have no datum. Their degrees are meant as anyone's.
    nameless = crs.is_geographic and not crs.is_derived and crs.name == "undefined"
    return CRS.from_epsg(4326) if nameless else crs


def _with_origin_in_metres(attributes: Mapping[Any, Any], metres: float) -> dict[Any, Any]:
    """CF gives a false origin in the unit of the axes, and PROJ takes metres.

    Some files have axes in km and yet an origin in metres, which as km would be off the Earth.
    """
    origin = {key: float(attributes[key]) * metres for key in _FALSE_ORIGIN if key in attributes}
    if metres == 1 or any(abs(part) >= _FARTHEST_ORIGIN for part in origin.values()):
        return dict(attributes)
    return {**attributes, **origin}


def written_system(holders: Iterable[Mapping[Any, Any]]) -> CRS | None:
    """The first system that is written as text in some sets of attributes."""
    for attributes in holders:
        for key, text in attributes.items():
            if _SYSTEM_KEYS.fullmatch(str(key)) and _SYSTEM_TEXT.match(str(text)):
                without_init = re.sub(r"\+init=(epsg:\d+).*", r"\1", str(text), flags=re.I)
                with suppress(CRSError):
                    return registered(CRS.from_user_input(without_init))
    return None
