"""A current's two fields, towards true east and north whichever way their files give them."""

from collections.abc import Mapping

import numpy as np

from lattice.errors import LatticeError
from lattice.inputs.maps.directions import Way, axis_of, has_turned_axes, way_of
from lattice.inputs.maps.raster import Raster
from lattice.scenario.field_forms import FromFile
from lattice.space.grid import Grid
from lattice.world.fields.field import Bounds, Field, Measure
from lattice.world.fields.reader import FieldReader
from lattice.world.fields.sums import WeightedSum
from lattice.world.reading.sources import naming_source, source_name
from models.state import Floats

#: The name of each field, by its key.
CURRENTS = {f"landscape.current.{way}": f"current_{way}" for way in ("east", "north")}
CURRENT_BOUNDS = Bounds(
    -150,
    150,
    advice="A current is in m/s; for cm/s, set scale = 0.01.",
    everywhere=True,
    measure=Measure("m/s", ("m/s",), strict_for="a current"),
)
#: The way that each field leads, and the axis of a grid that may stand in for that.
_WAYS: dict[str, tuple[Way, Way]] = {"current_east": ("east", "x"), "current_north": ("north", "y")}
_SLIGHT_TURN = 5  # degrees, as within a zone of UTM
_PROBES = 9  # rows and columns at which the turn of a grid is judged


def current_in(fields: Mapping[str, Floats]) -> tuple[Floats, Floats] | None:
    """The current to the east and to the north, if the landscape has one."""
    east, north = CURRENTS.values()
    return (fields[east], fields[north]) if east in fields else None


def turned_currents(by_key: Mapping[str, Field], reader: FieldReader) -> dict[str, Field]:
    """Both fields by name, if either is given along its grid's axes. Otherwise there are none."""
    if not all(key in by_key for key in CURRENTS):
        return {}
    east, north = (by_key[key] for key in CURRENTS)
    first, second = (_axis(key, by_key[key], reader) for key in CURRENTS)
    if first is None and second is None:
        return {}
    of_east = (1.0, 0.0) if first is None else first
    of_north = (0.0, 1.0) if second is None else second
    return {
        name: WeightedSum(
            field.form,
            field.space,
            field.bounds,
            field.read,
            steps=field.steps,
            terms=[(of_east[part], east), (of_north[part], north)],
        )
        for part, (name, field) in enumerate(zip(CURRENTS.values(), (east, north), strict=True))
    }


def note_unturned(key: str, name: str, field: Field, reader: FieldReader) -> None:
    """Say so if a field that is set alone is a part of a current, and leads another way."""
    declared = way_of(field.declared.standard_name)
    if name not in _WAYS or declared in (None, _WAYS[name][0]):
        return
    if declared != _WAYS[name][1] or _turned_raster(field, reader):
        reader.notes.append(
            f"{key}: {source_name(field.form)} is {field.declared.standard_name}, and was taken as "
            f"the current towards true {_WAYS[name][0]}."
        )


def _axis(key: str, field: Field, reader: FieldReader) -> Floats | None:
    """How far east and north a field leads in each cell, unless that is as its key says."""
    (way, axis), name = _WAYS[CURRENTS[key]], source_name(field.form)
    declared = way_of(field.declared.standard_name)
    if declared not in (None, axis):
        note_unturned(key, CURRENTS[key], field, reader)
        return None
    raster, grid = _turned_raster(field, reader), reader.space
    if raster is None:
        return None
    assert isinstance(grid, Grid)
    cache, cells = reader.sources.loaded.cache, raster.mesh.cells if raster.mesh else raster.grid
    if declared is None:
        turn = cache.get((cells, grid), lambda _: _greatest_turn(raster, grid), lambda _: 0, [])
        if turn > _SLIGHT_TURN:
            reader.notes.append(
                f"{key}: {name} was taken towards true {way}, though its grid is turned by up to "
                f"{turn:.0f}°. Give it the standard_name sea_water_{axis}_velocity if it runs "
                f"along the grid, and else {way}ward_sea_water_velocity."
            )
        return None
    reader.notes.append(f"{key}: {name} runs along its grid's {axis}, and was turned.")

    def in_each_cell(notes: list[str]) -> Floats:
        assert grid.crs
        with naming_source(field.form):
            return np.nan_to_num(axis_of(raster, axis, *np.meshgrid(grid.x, grid.y), grid.crs))

    return cache.get((axis, cells, grid), in_each_cell, lambda parts: parts.nbytes, [])


def _turned_raster(field: Field, reader: FieldReader) -> Raster | None:
    """A field's raster, if its axes may be turned. With no system, x is east and y is north."""
    form, space = field.form, reader.space
    if not (isinstance(form, FromFile) and isinstance(space, Grid) and space.crs):
        return None
    if reader.sources.features(form) is not None:
        return None
    raster = reader.sources.open(form)
    is_bare = not (raster.grid.placement or field.declared.standard_name)
    return raster if not is_bare and has_turned_axes(raster, space.crs) else None


def _greatest_turn(raster: Raster, grid: Grid) -> float:
    """By about how many degrees a raster's x departs from east, on a landscape's grid."""
    assert grid.crs
    x, y = (np.linspace(centres[0], centres[-1], _PROBES) for centres in (grid.x, grid.y))
    try:
        east, north = axis_of(raster, "x", *np.meshgrid(x, y), grid.crs)
    except LatticeError:  # its grid is mirrored, as no model's own is
        return 0.0
    return float(np.nan_to_num(np.abs(np.degrees(np.arctan2(north, east)))).max())
