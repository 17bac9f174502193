"""Fields from shapes and from points."""

import zlib
from collections.abc import Callable

import numpy as np

from lattice.errors import LatticeError, counted, some, suggest
from lattice.inputs.maps.features import AMOUNTS, SPECIES, Features
from lattice.inputs.maps.points import cells_of_points
from lattice.inputs.maps.projecting import checked_shapes
from lattice.inputs.maps.raster import Declared
from lattice.inputs.maps.shapes import NONE, drawn, extent_in_words
from lattice.inputs.text import clean_name, spelling
from lattice.scenario.field_forms import FromFile, Points
from lattice.space.grid import Grid
from lattice.space.ground import areas_of
from lattice.space.network import Network
from lattice.world.fields.field import Bounds, Field
from lattice.world.reading.sources import (
    FEW_POINTS,
    MANY_POINTS,
    Sources,
    naming_source,
    source_name,
)
from models.state import Floats

_NOT_FOR_SHAPES = ("resample", "steps_per_layer", "after_end")
_NOT_FOR_POINTS = (*_NOT_FOR_SHAPES, "classes", "other", "offset")
_PRESENCES = {
    "0": "absent",
    "1": "extant",
    "2": "probably extant",
    "3": "possibly extant",
    "4": "possibly extinct",
    "5": "extinct",
    "6": "uncertain",
    "7": "expected in future",
}


def takes_features(form: FromFile | Points, sources: Sources, bounds: Bounds) -> bool:
    """Whether a field is shapes or points, and no table that spells out a grid."""
    if sources.features(form) is None:
        return False
    fewest = FEW_POINTS if bounds.kind in ("level", "passage") else MANY_POINTS
    return isinstance(form, Points) or sources.listed_grid(form, fewest) is None


def feature_field(
    key: str,
    form: FromFile | Points,
    bounds: Bounds,
    species: str | None,
    sources: Sources,
    space: Grid | Network,
    notes: list[str],
) -> Field:
    """A field of shapes or points. It holds no map of values, since many species may have one."""
    features, name = sources.features(form), source_name(form)
    assert features is not None
    remarks: list[str] = []
    with naming_source(form):
        for idle in _NOT_FOR_POINTS if features.are_points else _NOT_FOR_SHAPES:
            if idle in form.model_fields_set:
                raise LatticeError(f"`{idle}` means nothing for {_noun(features)}s. Leave it out.")
        in_file = len(features)
        features = _of_species(features, form, species, remarks)
        _remark_on_presence(features, form, remarks)
        check_system(features, space, remarks)
        shared = len(features) < in_file  # then the file may be right, and the species away
        if features.are_points:
            read = _gathered(features, form, bounds, space, shared, remarks)
        elif isinstance(form, Points):
            raise LatticeError("it holds shapes, and no points. Give it as `file`.")
        else:
            read = _filled(features, form, bounds, space, shared, remarks)
    notes += (f"{key}: {name}: {remark}" for remark in remarks)
    declared = Declared(_unit(features, form), is_heading=True)
    return Field(form, space, bounds, read, gathered=features.are_points, declared=declared)


def _unit(features: Features, form: FromFile | Points) -> str:
    """That of the field's values, if the heading of its `variable` has one."""
    if form.variable is None or not (unit := features.unit_of(features.column(str(form.variable)))):
        return ""
    return f"{unit}/km2" if isinstance(form, Points) and form.over_area else unit


def _remark_on_presence(features: Features, form: FromFile | Points, remarks: list[str]) -> None:
    """IUCN's and BirdLife's ranges include where a species is extinct, and say so by a code."""
    column = features.find("presence")
    heeded = [*(form.select or ()), str(form.variable)]
    if column is None or column in map(features.find, heeded):
        return
    codes = features.distinct(column)
    if set(codes) <= _PRESENCES.keys() and (others := [code for code in codes if code != "1"]):
        count = counted(len(features.having(column, others.__contains__)), _noun(features))
        meanings = some([f"{code} ({_PRESENCES[code]})" for code in others])
        remarks.append(
            f"also took {count} whose {column} is {meanings}. For where the species is now, "
            f"set select = {{ {column} = 1 }}."
        )


def _noun(features: Features) -> str:
    return "point" if features.are_points else "shape"


def species_column(features: Features, form: FromFile | Points) -> str | None:
    """The column that says which species each is of, unless `select` picks by such a column."""
    picked = {features.find(heading) for heading in form.select or ()} - {None}
    return None if picked & set(map(features.find, SPECIES)) else features.find(*SPECIES)


def _of_species(
    features: Features, form: FromFile | Points, species: str | None, remarks: list[str]
) -> Features:
    if (column := species_column(features, form)) is None:
        return features
    if species is None:
        if len(names := features.distinct(column)) > 1:
            remarks.append(f"all its species are taken together: {some(names, 4)}.")
        return features
    if blank := len(features.having(column, lambda name: not name)):
        remarks.append(f"left out {counted(blank, _noun(features))} of no species.")
    return features.having(column, lambda name: spelling(name) == spelling(species))


def check_system(features: Features, space: Grid | Network, remarks: list[str]) -> None:
    if features.crs and not (space.crs or isinstance(space, Network) or space.placement):
        raise LatticeError(
            f"it is in {features.crs.name}, and the landscape lies nowhere. Give that a `grid`."
        )
    if bool(features.crs) != bool(space.crs) and (features.crs or not features.are_points):
        remarks.append("only one of it and the landscape has a system, which was taken for both.")


def _gathered(
    points: Features,
    form: FromFile | Points,
    bounds: Bounds,
    space: Grid | Network,
    shared: bool,
    remarks: list[str],
) -> Callable[[int], Floats]:
    if bounds.everywhere and not isinstance(form, Points):
        raise LatticeError(
            "its points fill no regular grid, so they give no value between them. Interpolate them."
        )
    amounts = _amounts(points, form, remarks) * form.scale
    cells = cells_of_points(points.places, points.crs, space) if len(points) else np.zeros(0, int)
    if len(off := points.places[cells < 0]):
        first = "{:.8g}, {:.8g}".format(*off[0])
        if len(off) == len(points) and not shared:
            raise LatticeError(
                f"no point lies on the landscape. The first is {first}. "
                f"{placing_remedy(points, space)}"
            )
        remarks.append(
            f"left out {len(off):,} of {counted(len(points), 'point')} as off the landscape, "
            f"such as {first}."
        )
    cells, amounts = cells[cells >= 0], amounts[cells >= 0]
    size = int(np.prod(space.shape))
    areas = areas_of(space) if isinstance(form, Points) and form.over_area else 1.0
    return lambda layer: np.bincount(cells, amounts, size).reshape(space.shape) / areas


def _amounts(points: Features, form: FromFile | Points, remarks: list[str]) -> Floats:
    """Each point's amount: from `variable` or a column such as `count`, and otherwise 1."""
    if isinstance(form, FromFile) and form.inside is not None:
        return np.full(len(points), form.inside)
    column = points.find(*AMOUNTS) if form.variable is None else points.column(str(form.variable))
    if column is None:
        counts = points.find("individualCount", "organismQuantity")
        unused = [name for name in points.measured_columns() if counts in (None, name)]
        if unused and not (counts is None and points.find("gbifID")):
            remarks.append(f"each point counts 1. For amounts, set `variable`: {some(unused, 4)}.")
        return np.ones(len(points))
    if form.variable is None:
        if others := [name for name in points.measured_columns() if name != column]:
            remarks.append(
                f"its column {column!r} was taken for the amounts, and not {some(others)}."
            )
        elif column.casefold() in ("number", "n"):
            remarks.append(f"its column {column!r} was taken for the amounts.")
    amounts = points.numbers(column)
    if (amounts < 0).any():
        raise LatticeError(
            f"a point's {column} is {np.nanmin(amounts):g}, and none can be negative."
        )
    if blank := np.count_nonzero(np.isnan(amounts)):
        remarks.append(f"{column} is blank at {counted(blank, 'point')}, and counts 1 there.")
    return np.where(np.isnan(amounts), 1.0, amounts)


def _filled(
    shapes: Features,
    form: FromFile,
    bounds: Bounds,
    space: Grid | Network,
    shared: bool,
    remarks: list[str],
) -> Callable[[int], Floats]:
    values = _values(shapes, form, remarks)
    outside = 0.0 if form.other is None else form.other
    if form.inside == outside:
        raise LatticeError(
            f"`inside` and `other` are both {outside:g}. Set `other` to what lies outside."
        )
    values = np.append(values, outside) * form.scale + form.offset  # NONE picks the last
    places = checked_shapes(shapes.places, shapes.crs, space, remarks)
    barriers = (values[:-1] == 0) if bounds.kind == "passage" and values[-1] else None

    if not len(shapes):
        return lambda layer: np.full(space.shape, values[-1])
    may_bar = bounds.kind in ("passage", "class")
    top, near, idle, gaps = drawn(places, shapes.crs, space, barriers, count_gaps=may_bar)
    if not near.any() and not shared:
        raise LatticeError(
            f"no shape lies on the landscape. They have {extent_in_words(places)}. "
            f"{placing_remedy(shapes, space)}"
        )
    if off := np.count_nonzero(~near):
        remarks.append(f"left out {off:,} of {counted(len(shapes), 'shape')} as off the landscape.")
    if small := np.count_nonzero(idle):
        remarks.append(f"left out {counted(small, 'polygon')} in which no cell has its centre.")
    if gaps:
        remarks.append(
            f"closed {counted(gaps, 'gap')} in its lines, too narrow to leave a cell free. For a "
            "bridge, draw a last line across the road, and give it the value of open ground."
        )
    uncovered = np.mean(top == NONE)
    if form.other is None and bounds.kind == "passage" and form.inside is None and uncovered > 0.5:
        remarks.append("all is closed but the shapes. For a barrier, set inside = 0 and other = 1.")
    if form.other is None and bounds.everywhere and form.variable is not None and uncovered:
        remarks.append('what no shape covers is 0. Set `other` to a value, or to "nodata".')
    packed = zlib.compress(top.tobytes(), 1)
    return lambda layer: values[
        np.frombuffer(zlib.decompress(packed), np.int32).reshape(space.shape)
    ]


def _values(shapes: Features, form: FromFile, remarks: list[str]) -> Floats:
    """The value of each shape."""
    if form.variable is None:
        if form.classes is not None:
            raise LatticeError("`classes` needs the `variable` that holds each shape's class.")
        return np.full(len(shapes), 1.0 if form.inside is None else form.inside)
    if form.inside is not None:
        raise LatticeError("`inside` and `variable` both give the shapes' value. Keep one.")
    column = shapes.column(str(form.variable))
    if form.classes is None:
        return shapes.numbers(column)
    names = shapes.texts(column)
    classes = {clean_name(name): value for name, value in form.classes.items()}
    present = set(names)
    if form.other is None and (missing := sorted(present - set(classes) - {""})):
        raise LatticeError(
            f"it has classes that `classes` lacks: {some(missing)}. Add them, or set `other`."
        )
    for name in classes:
        if present and name not in present:
            remarks.append(f"no shape is of the class {name!r}. {suggest(name, sorted(present))}")
    return np.array([classes.get(name, form.other) for name in names], float)


def placing_remedy(features: Features, space: Grid | Network) -> str:
    where = f"The landscape has {space}. " if isinstance(space, Grid) else ""
    if not space.crs:
        return f"{where}It names no coordinate system, which landscape.crs can."
    if features.crs is None:
        return f"{where}If they are in another system, name it with `crs`."
    return f"{where}They were read in {features.crs.name}, with x or the longitude first."
