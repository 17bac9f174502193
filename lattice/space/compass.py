"""The neighbours of a grid's cells."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from models.state import Floats

# (south, east), in order round the compass. Room is shared out round this circle, which no
# rotation or reflection of the map can tell from itself.
COMPASS = {
    4: [(-1, 0), (0, 1), (1, 0), (0, -1)],
    8: [(-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1)],
}


def joined_axes(boundary: str) -> tuple[bool, bool]:
    """Whether north joins south, and whether east joins west."""
    return boundary == "torus", boundary in ("torus", "globe")


def grid_slots(
    inside: NDArray[np.bool_], connectivity: Floats, count: int, boundary: str
) -> Iterator[tuple[NDArray[np.int32], Floats]]:
    """For each point of the compass, every site's neighbour and the weight of the way there.

    Where there is no neighbour, they are −1 and 0.
    """
    number = np.full(inside.shape, -1, np.int32)
    number[inside] = np.arange(len(connectivity), dtype=np.int32)
    for axis, length in enumerate(inside.shape):
        border = [(1, 1) if other == axis else (0, 0) for other in range(2)]
        # Round an axis of one or two cells lies only the site itself, or a neighbour it has.
        if joined_axes(boundary)[axis] and length > 2:
            number = np.pad(number, border, mode="wrap")
        else:
            number = np.pad(number, border, constant_values=-1)
    rows, columns = inside.shape
    for south, east in COMPASS[count]:
        neighbour = number[1 + south : 1 + south + rows, 1 + east : 1 + east + columns][inside]
        yield neighbour, np.minimum(connectivity, connectivity[neighbour]) * (neighbour >= 0)
