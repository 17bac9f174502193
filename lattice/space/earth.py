"""Where map coordinates lie on the Earth, as points in space in km.

Straight lines between such points know no date line and no pole, and a k-d tree can search them.
"""

from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from lattice.errors import LatticeError
from models.state import Floats

_TORN_KM = 100  # between the two sides of a meridian


class Earth:
    """The ellipsoid under one coordinate system, or the plane of a local one."""

    def __init__(self, crs: CRS) -> None:
        base = crs.geodetic_crs
        while base is not None and base.source_crs is not None:  # a rotated pole, or a datum shift
            base = base.source_crs
        self._unit = crs.axis_info[0].unit_conversion_factor if crs.axis_info else 1.0
        self._to_angles = None
        self.radius = np.inf
        if base is not None:
            try:
                self._to_angles = Transformer.from_crs(crs, base, always_xy=True)
            except ProjError:
                raise LatticeError(f"{crs.name} cannot be turned into latitudes.") from None
            self._radians = base.axis_info[0].unit_conversion_factor
            assert base.ellipsoid
            self._major = base.ellipsoid.semi_major_metre / 1000
            self._minor = base.ellipsoid.semi_minor_metre / 1000
            self.radius = (2 * self._major + self._minor) / 3
        #: About how many km one unit of the coordinates is.
        self.km_per_unit = self._unit * (self.radius if crs.is_geographic else 1e-3)

    def points(self, x: Floats, y: Floats) -> Floats:
        """Places in space, with a last axis of three. NaN where the system has no such place."""
        if self._to_angles is None:
            return np.stack(np.broadcast_arrays(x, y, 0.0), axis=-1) * self.km_per_unit
        longitude, latitude = self._angles(x, y)
        out, up = self._major**2 * np.cos(latitude), self._minor**2 * np.sin(latitude)
        size = np.hypot(out / self._major, up / self._minor)
        parts = [out * np.cos(longitude), out * np.sin(longitude), up]
        return np.stack(parts, axis=-1) / size[..., None]

    def compass(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The unit vectors to the east and to the north."""
        if self._to_angles is None:
            return np.array([1.0, 0, 0]), np.array([0, 1.0, 0])
        longitude, latitude = self._angles(x, y)
        sin_lon, cos_lon = np.sin(longitude), np.cos(longitude)
        sin_lat, cos_lat = np.sin(latitude), np.cos(latitude)
        east = np.stack([-sin_lon, cos_lon, 0 * sin_lon], axis=-1)
        north = np.stack([-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat], axis=-1)
        return east, north

    def _angles(self, x: Floats, y: Floats) -> Floats:
        """Longitudes and latitudes in radians, stacked. They are NaN beyond the poles."""
        assert self._to_angles
        x, y = (np.array(part, float) for part in np.broadcast_arrays(x, y))
        angles = np.array(self._to_angles.transform(x, y)) * self._radians
        return np.where(np.abs(angles[1]) <= np.pi / 2 + 1e-12, angles, np.nan)


@lru_cache(maxsize=16)
def earth_of(crs: CRS) -> Earth:
    """A system's `Earth`. Making one takes milliseconds, which each run of a sweep would pay."""
    return Earth(crs)


@lru_cache(maxsize=16)
def transformer(source: CRS, target: CRS) -> Transformer:
    """The way from one system to another, with x first. Between two datums it is slow to make."""
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise LatticeError(f"{source.name} cannot be turned into {target.name}.") from None


def registered(crs: CRS) -> CRS:
    """A system as EPSG defines it, if it is one of theirs."""
    code = crs.to_epsg()
    return CRS.from_epsg(code) if code else crs


def transformed(
    x: Floats, y: Floats, source: CRS | None, target: CRS | None
) -> tuple[Floats, Floats]:
    """Places in another system. Where only one is known, it is taken for both."""
    if source is None or target is None or source == target:
        return x, y
    x, y = transformer(source, target).transform(x, y)
    finite = np.isfinite(x) & np.isfinite(y)
    return np.where(finite, x, np.nan), np.where(finite, y, np.nan)


@lru_cache(maxsize=16)
def seam_of(crs: CRS) -> tuple[float, float] | None:
    """The meridian along which a projection tears the Earth, if it does, as Mercator's does.

    With it comes the x of one lap round the Earth, or 0 if that differs with the latitude.
    """
    if crs.is_bound and crs.source_crs:  # one with a datum shift
        return seam_of(crs.source_crs)
    conversion = crs.coordinate_operation
    if not (crs.is_projected and conversion and crs.geodetic_crs):
        return None
    centres = (part.value for part in conversion.params if part.name.startswith("Longitude of"))
    centre = float(next(centres, 0.0))
    latitudes = np.array([20.0, 50.0])
    west, east = (
        np.array(transformed(np.full(2, centre + side), latitudes, crs.geodetic_crs, crs))
        for side in (-180 + 1e-9, 180 - 1e-9)
    )
    apart = np.hypot(*(east - west))
    if not (apart * earth_of(crs).km_per_unit > _TORN_KM).all():
        return None
    is_cylinder = np.isclose(apart[0], apart[1], rtol=1e-9)
    return centre + 180, float(apart[0]) if is_cylinder else 0.0


def over_ground(straight: Floats, radius: float) -> Floats:
    """The distance along the surface between points that are so far apart in space."""
    if np.isinf(radius):
        return straight
    return 2 * radius * np.arcsin(np.minimum(straight / (2 * radius), 1))


def through_space(distance: Floats, radius: float) -> Floats:
    """The straight distance between points so far apart on the surface: inf from half way round."""
    if np.isinf(radius):
        return distance
    return np.where(distance < np.pi * radius, 2 * radius * np.sin(distance / (2 * radius)), np.inf)
