"""Lines of low connectivity in a raster, which coarser cells cannot show."""

import numpy as np

from models.state import Floats

_CONTRAST = 10  # the ground beside a line is over so many times as open
_CELLS_LONG = 3  # anything shorter is a speck, or the corner of something wide


def has_thin_line(connectivity: Floats, pixels_a_cell: Floats) -> bool:
    """Whether any line that is hard to cross, but not closed, is thinner than a cell.

    So many pixels fit along a cell's height, and along its width.
    """
    from scipy.ndimage import find_objects, grey_closing, label

    values, cell = np.nan_to_num(connectivity), np.rint(pixels_a_cell).clip(1).astype(int)
    if cell.max() < 2 or _CONTRAST * values.min(where=values > 0, initial=np.inf) >= values.max():
        return False
    is_thin = (values > 0) & (grey_closing(values, tuple(cell)) > _CONTRAST * values)
    parts, _ = label(is_thin, np.ones((3, 3)))
    least = np.minimum(_CELLS_LONG * cell, values.shape)
    return any(
        rows.stop - rows.start >= least[0] or columns.stop - columns.start >= least[1]
        for rows, columns in find_objects(parts)
    )
