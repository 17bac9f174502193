"""Land cover on cells that each have `size` × `size` pixels, pixel by pixel. NaN is NoData."""

import numpy as np
from scipy.optimize import brentq


def by_cell(pixels, size, function):
    """A function of the pixels in each cell that have data."""
    rows, columns = np.floor_divide(pixels.shape, size)
    blocks = pixels.reshape(rows, size, columns, size).swapaxes(1, 2).reshape(rows, columns, -1)
    return np.array([[function(cell[~np.isnan(cell)]) for cell in row] for row in blocks])


def effective_medium(resistances):
    ease = 1 / np.asarray(resistances, float)
    if not len(ease):
        return 1.0
    if np.mean(ease > 0) <= 0.5:
        return 0.0
    return brentq(lambda w: np.sum((ease - w) / (ease + w)), 1e-30, 1 + 1e-9, xtol=1e-30)


def home(excess, size, cell):
    """The open pixel nearest to a cell's centre. Of equals, the first by row."""
    top, left = np.multiply(cell, size)
    middle = (top + size // 2, left + size // 2)
    pixels = [(top + r, left + c) for r in range(size) for c in range(size)]
    free = [pixel for pixel in pixels if excess[pixel] == 0]
    if middle in free or not free:
        return middle
    centre = np.add((top, left), size / 2 - 0.5)
    return min(free, key=lambda pixel: ((pixel - centre) ** 2).sum())


def staircase(start, end):
    """The pixels from one to another, through their sides, along the straight line."""
    down, across = np.subtract(end, start)
    steps, path, rows = abs(down) + abs(across), [start], 0
    for step in range(1, steps + 1):
        rows += (2 * rows + 1) * steps < 2 * step * abs(down)
        path.append((start[0] + np.sign(down) * rows, start[1] + np.sign(across) * (step - rows)))
    return path


def added_distances(excess, size, pixel_km):
    """R' to the next row and to the next column. `excess` is 0, or a narrow resistance less 1."""
    shape = np.floor_divide(excess.shape, size)
    faces, d = np.zeros((2, *shape)), size * pixel_km

    def at(pixel):
        is_on_map = 0 <= pixel[0] < len(excess) and 0 <= pixel[1] < excess.shape[1]
        return excess[tuple(pixel)] if is_on_map else np.nan

    for axis, *cell in np.ndindex(faces.shape):
        onward, beside = np.eye(2, dtype=int)[[axis, 1 - axis]]
        if cell[axis] + 1 == shape[axis]:
            continue
        path = np.array(staircase(home(excess, size, cell), home(excess, size, cell + onward)))
        lines = [np.nan_to_num([at(pixel) for pixel in path], posinf=np.inf)]
        for shifts in (range(0, -(size // 2) - 1, -1), range((size + 1) // 2)):
            for shift in shifts:
                line = np.array([at(pixel) for pixel in path + shift * beside])
                if line[0] != 0 or line[-1] != 0:
                    break
                if shift and not np.isnan(line).any():
                    lines.append(line)
        conductance = np.mean([1 / (d + np.trapezoid(line, dx=pixel_km)) for line in lines])
        faces[axis, *cell] = 1 / conductance - d if conductance else np.inf
    return faces
