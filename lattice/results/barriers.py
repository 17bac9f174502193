"""What community.nc says of the barriers: their terms, and their lines for a map."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lattice.inputs.maps.lines import Lines
from lattice.movement.interface import Barrier
from lattice.results.frames import Frame, Variable
from lattice.space.grid import Grid
from models.state import Floats

#: Crossing forward is to the side that `barrier_forward` names.
DIRECTIONS = ("forward", "back")
#: Lines are stored to within this share of a cell.
_DETAIL = 0.05


def barrier_frame(placed: Sequence[tuple[Barrier, Lines, Floats]], grid: Grid) -> Frame:
    """From each barrier with its lines and its gaps."""
    import shapely

    barriers, lines, gaps = zip(*placed, strict=True)
    west, east, south, north = grid.bounds
    shapes = np.concatenate([of_barrier.shapes for of_barrier in lines])
    shapes = shapely.simplify(shapes, _DETAIL * min(grid.frame.width, grid.frame.height))
    on_map = shapely.intersection(shapes, shapely.box(west, south, east, north))
    pieces, shape = shapely.get_parts(on_map, return_index=True)
    corners, piece = shapely.get_coordinates(pieces, return_index=True)
    of_shape = _numbered([len(of_barrier.shapes) for of_barrier in lines])
    frame = {
        "barrier_forward": _variable(
            "barrier", [of_barrier.right for of_barrier in lines], "side that is crossed to forward"
        ),
        "barrier_resistance": Variable(
            ("barrier", "species"),
            np.array([barrier.resistance for barrier in barriers]),
            {"long_name": "open ground that is as hard to cross as the barrier", "units": "km"},
        ),
        "corner_barrier": _variable("corner", of_shape[shape[piece]], "number of its barrier"),
        "corner_line": _variable("corner", piece.astype(np.int32), "number of its line"),
        "corner_x": _variable("corner", corners[:, 0], "x of a corner of a barrier"),
        "corner_y": _variable("corner", corners[:, 1], "y of a corner of a barrier"),
    }
    if len(places := np.concatenate(gaps)):
        frame |= {
            "gap_barrier": _variable(
                "gap", _numbered(list(map(len, gaps))), "number of its barrier"
            ),
            "gap_x": _variable("gap", places[:, 0], "x of a gap in a barrier"),
            "gap_y": _variable("gap", places[:, 1], "y of a gap in a barrier"),
        }
    return frame


def _numbered(counts: list[int]) -> Floats:
    return np.repeat(np.arange(len(counts), dtype=np.int32), counts)


def _variable(dimension: str, values: ArrayLike, meaning: str) -> Variable:
    return Variable((dimension,), np.asarray(values), {"long_name": meaning})
