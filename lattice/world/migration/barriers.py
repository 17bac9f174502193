"""Roads and fences, checked and laid on the faces between cells."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from lattice.errors import Findings, LatticeError, counted, some
from lattice.inputs.maps.lines import Lines, lines_on
from lattice.inputs.maps.points import system_of_points
from lattice.inputs.maps.projecting import checked_shapes
from lattice.inputs.maps.shapes import extent_in_words
from lattice.inputs.text import clean_name, require_file
from lattice.movement.by_distance.dispersal import Dispersal, dispersals_of
from lattice.movement.interface import Barrier
from lattice.scenario.digests import digest_of
from lattice.scenario.field_forms import FromFile
from lattice.scenario.migration_keys import BarrierSettings
from lattice.scenario.schema import Scenario
from lattice.space.cuts import cuts_of
from lattice.space.earth import transformed
from lattice.space.gaps import GAP_REACH
from lattice.space.grid import Grid
from lattice.space.landscape import Landscape
from lattice.world.events.disturbances import numbers_of, steps_of
from lattice.world.fields.reader import FieldReader
from lattice.world.reading.sources import Sources, coordinate_system, source_name
from models.state import Floats

_WIDEST_USUAL_GAP = 4  # km. Any more may have been meant as metres


class PlacedBarrier(NamedTuple):
    """A barrier as movement takes it, and as a map shows it."""

    barrier: Barrier
    lines: Lines
    gaps: Floats  #: (gap, x and y)


def build_barriers(
    scenario: Scenario,
    web: nx.DiGraph,
    landscape: Landscape,
    reader: FieldReader,
    findings: Findings,
) -> list[PlacedBarrier]:
    """The scenario's barriers that have no fault."""
    if not scenario.barriers:
        return []
    names, placed = [], []
    with findings.about("barriers"):
        _require_faces(scenario, landscape)
        names = _names(scenario.barriers)
    for number, name in enumerate(names):
        key, settings = f"barriers[{number + 1}]", scenario.barriers[number]
        with findings.about(key):
            placed.append(_placed(key, name, settings, web, landscape, reader))
            if int(settings.step) > scenario.steps:
                findings.notes.append(f"{key} comes after the last step.")
    return placed


def _require_faces(scenario: Scenario, landscape: Landscape) -> None:
    if not isinstance(landscape.space, Grid):
        raise LatticeError(
            "they lie between the cells of a grid, and this landscape has patches, among which "
            "jumps pass over any barrier. Use a grid."
        )
    if not scenario.migration.by_distance:
        raise LatticeError(
            "they are for the distance form of migration. Give species a `walk_distance`, a "
            "`drift` or `seasons`."
        )


def _names(barriers: Sequence[BarrierSettings]) -> list[str]:
    names = [clean_name(table.name or f"barrier {n}") for n, table in enumerate(barriers, start=1)]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise LatticeError(f"each needs a `name` of its own, and several have {twice[0]!r}.")
    return names


def _placed(
    key: str,
    name: str,
    settings: BarrierSettings,
    web: nx.DiGraph,
    landscape: Landscape,
    reader: FieldReader,
) -> PlacedBarrier:
    grid = landscape.space
    assert isinstance(grid, Grid)
    resistance, mortality = _terms(key, settings, web, reader.notes)
    remarks: list[str] = []
    lines, extent = _lines(settings, reader.sources, grid, remarks)
    reader.notes += (f"{key}: {remark}" for remark in remarks)
    gaps = _gaps(settings, reader.sources, grid)
    cuts, is_on_line = cuts_of(*lines.corners, landscape, gaps, settings.gap_width or 0.0)
    if not len(cuts.face):
        raise LatticeError(
            "it cuts no face, since it nowhere passes between the centres of two neighbouring "
            "sites. Make it longer, use smaller cells, or check its coordinates and `crs`. "
            f"{extent} The landscape has {grid}."
        )
    if not is_on_line.all():
        _tell_of_stray_gaps(key, settings, gaps[~is_on_line], len(gaps), reader.notes)
    if settings.gap_width and not settings.gaps:
        reader.notes.append(f"{key}.gap_width has no effect without `gaps`.")
    elif (settings.gap_width or 0) > _WIDEST_USUAL_GAP:
        reader.notes.append(
            f"{key}.gap_width is in km, so each gap is {settings.gap_width:g} km wide."
        )
    if reader.digests is not None:
        reader.digests[key] = digest_of([cuts.face.tobytes()])
    barrier = Barrier(name, cuts, resistance, mortality, steps_of(settings))
    return PlacedBarrier(barrier, lines, gaps[is_on_line & bool(settings.gap_width)])


def _lines(
    settings: BarrierSettings, sources: Sources, grid: Grid, remarks: list[str]
) -> tuple[Lines, str]:
    """Those on the grid, and a sentence on where all of them lie."""
    import shapely

    crs = coordinate_system(settings.crs)
    if settings.file is None:
        shapes = np.array([shapely.linestrings(settings.line)])
    else:
        require_file(sources.loaded.locate(settings.file))
        keys = {"layer": settings.layer, "select": settings.select, "crs": settings.crs}
        form = FromFile(file=settings.file, **{k: v for k, v in keys.items() if v is not None})
        features = sources.features(form)
        if features is None or features.are_points:
            raise LatticeError(
                f"{settings.file} holds no lines or polygons. For a road in a raster, give "
                "landscape.cover a `narrow` class."
            )
        shapes, crs = features.places, features.crs
    if crs and not grid.placement:
        raise LatticeError(
            f"it is in {crs.name}, and the landscape lies nowhere. Give that a `grid`."
        )
    shapes = checked_shapes(shapes, crs, grid, remarks)
    system = f"in {crs.name}" if crs else "which were taken in the landscape's system"
    return lines_on(shapes, crs, grid), f"It has {extent_in_words(shapes)}, {system}."


def _gaps(settings: BarrierSettings, sources: Sources, grid: Grid) -> Floats:
    """In the grid's system. Points that name none are in that of the barrier's `crs`."""
    if settings.gaps is None:
        return np.zeros((0, 2))
    points = sources.features(settings.gaps)
    assert points is not None
    if not points.are_points:
        raise LatticeError(
            f"its `gaps` must be points, and {source_name(settings.gaps)} has shapes."
        )
    crs = system_of_points(points.places, points.crs or coordinate_system(settings.crs), grid)
    x, y = transformed(points.places[:, 0], points.places[:, 1], crs, grid.crs)
    if grid.in_degrees:  # on the grid's side of 180°
        x = x + 360 * np.rint((grid.x.mean() - x) / 360)
    return np.column_stack([x, y])


def _tell_of_stray_gaps(
    key: str, settings: BarrierSettings, strays: Floats, gaps: int, notes: list[str]
) -> None:
    reach = max(GAP_REACH, settings.gap_width or 0)
    first = "{:.8g}, {:.8g}".format(*strays[0])
    if len(strays) == gaps:
        raise LatticeError(
            f"none of its `gaps` lies within {reach:g} km of it on the landscape. In the "
            f"landscape's coordinates, the first is at {first}."
        )
    notes.append(
        f"{key}: left out {len(strays):,} of {counted(gaps, 'gap')} as off the landscape or over "
        f"{reach:g} km from the barrier, such as {first}."
    )


def _terms(key: str, settings: BarrierSettings, web: nx.DiGraph, notes: list[str]) -> Floats:
    """Each species' resistance, and then its mortality."""
    everyone = list(dispersals_of(web).items())
    terms = np.zeros((2, len(web)))
    unmeasured, doomed, hindered = [], [], []
    for species in numbers_of(settings.species, web):
        name, dispersal = everyone[species]
        is_carried = dispersal.diffusion or dispersal.drift
        if not (is_carried or "seasons" in web.nodes[name]):
            continue
        resistance = _resistance(settings, dispersal)
        if math.isnan(resistance):
            unmeasured.append(name)
        if is_carried and settings.mortality and resistance == 0:
            doomed.append(name)
        hindered.append(name)
        terms[:, species] = resistance, settings.mortality
    if unmeasured:
        raise LatticeError(
            f"`crossing` is a share of a year's walkers, and these do not walk: "
            f"{some(unmeasured)}. Give a `resistance` in its place."
        )
    if doomed:
        raise LatticeError(
            "its `mortality` needs a resistance above 0, since a walk crosses a free line "
            f"endlessly, and none would be left of {some(doomed)}."
        )
    if not hindered:
        notes.append(
            f"{key} hinders nobody: jumps pass over it, and its species move in no other way."
        )
    elif settings.mortality and np.isinf(terms[0]).any():
        notes.append(f"{key} is closed, so its `mortality` kills nobody. Give it a `resistance`.")
    return terms


def _resistance(settings: BarrierSettings, dispersal: Dispersal) -> float:
    """In km. It is NaN if it should follow from a walk that the species lacks."""
    if settings.crossing is None:
        return math.inf if settings.resistance is None else settings.resistance
    if settings.crossing in (0, 1):
        return 0.0 if settings.crossing else math.inf
    if not dispersal.diffusion:
        return math.nan
    return 2 * math.sqrt(dispersal.diffusion) / _openness(settings.crossing)


def _openness(crossing: float) -> float:
    """The z = 2 √D / R at which a year's crossing is a share of that over a free line.

    The share is 1 − (1 − erfcx z) √π / 2z.
    """
    from scipy.optimize import brentq
    from scipy.special import erfcx

    slope = math.sqrt(math.pi) / 2  # of the share, at z = 0
    if crossing < 1e-5:  # where the formula loses its digits
        return crossing / slope

    def excess(z: float) -> float:
        return float(1 - (1 - erfcx(z)) * slope / z - crossing)

    return float(brentq(excess, crossing / 2, 2 / (1 - crossing), xtol=1e-15))
