"""The data behind the page's species picker and time slider, cut to a fixed size."""

import base64
import math
import zlib
from typing import Any

import matplotlib
import numpy as np
import xarray as xr

from lattice.analysis.recovered import webs_of
from lattice.analysis.sites import ratio
from lattice.analysis.stocks import books_of, moment
from lattice.figures.drawing import MapDrawer, spread_over
from lattice.figures.web import MOST_NAMED, web_layout
from models.foodweb.structure import link_ends
from models.state import Floats

# With base64's third on top, and the figures, these keep the page under 20 MB.
_MAP_BYTES = 10_000_000
_SERIES_POINTS = 150_000
_MOST_LINKS = 30_000
_MOST_FRAMES, _FEWEST_FRAMES, _MOST_CELLS = 60, 6, 300 * 300
#: A cell is a byte: 0 outside, 1 for none, and from 2 to 255 up to the species' greatest.
_STEPS = 253


def explorer_data(run: xr.Dataset) -> dict[str, Any]:
    """What `report.js` reads."""
    web, species = webs_of(run).union, run.sizes["species"]
    points = spread_over(run.sizes["time"], max(2, min(400, _SERIES_POINTS // species)))
    books = books_of(run)
    totals = run[books.stock].variable[points].to_numpy().T * books.factor
    return {
        "species": list(web),
        "named": species <= MOST_NAMED,
        "unit": run.attrs["abundance_unit"],
        "totalTitle": f"{books.title} ({books.unit})",
        "layout": web_layout(web, run["trophic_level"].to_numpy()).round(4).T.tolist(),
        "links": link_ends(web).T[:_MOST_LINKS].tolist(),
        "steps": run["step"].to_numpy()[points].tolist(),
        "totals": [[float(f"{total:.4g}") for total in row] for row in totals],
        **_maps(run),
    }


def _maps(run: xr.Dataset) -> dict[str, Any]:
    drawer, abundance = MapDrawer(run), run["abundance"].variable
    (times, species, *shape), allowed = abundance.shape, _MAP_BYTES // run.sizes["species"]
    cells = min(math.prod(shape), _MOST_CELLS, allowed // min(times, _FEWEST_FRAMES))
    merged = 1  # cells along each side of a drawn one, or sites for each drawn one
    while math.prod(kept := [-(-length // merged) for length in shape]) > cells:
        merged += 1
    records = spread_over(times, min(_MOST_FRAMES, allowed // math.prod(kept)))
    packed, peaks = [], []
    for s in range(species):
        maps = np.array([_coarse(abundance[record, s].to_numpy(), merged) for record in records])
        peaks.append(float(np.fmax.reduce(maps, None, initial=0)))
        shades = np.where(maps > 0, 2 + np.rint(ratio(maps, peaks[-1], 0.0) * _STEPS), 1)
        shades[np.isnan(maps)] = 0
        packed.append(base64.b64encode(zlib.compress(shades.astype(np.uint8).tobytes())).decode())
    west, east, south, north = drawer.bounds
    if drawer.on_grid:  # merged cells may reach past the edge
        height, width = np.multiply(kept, merged) / shape
        east, south = west + (east - west) * width, north - (north - south) * height
    sites = [] if drawer.on_grid else np.nan_to_num([drawer.x, drawer.y]).T[::merged].tolist()
    return {
        "maps": packed,
        "peaks": peaks,
        "shape": kept,
        "merged": merged,
        "frames": [{"step": int(run["step"][r]), "label": moment(run, r)} for r in records],
        "bounds": [west, east, south, north],
        "ratio": drawer.ratio,
        "placed": drawer.placed,
        "axisUnit": "°" if "degree" in drawer.units[1] else f" {drawer.units[1]}".rstrip(),
        "sites": sites,
        "siteNames": [] if drawer.on_grid else run["site"].to_numpy()[::merged].tolist(),
        "colours": matplotlib.colormaps["viridis"](np.linspace(0, 1, _STEPS + 1), bytes=True)[
            :, :3
        ].tolist(),
    }


def _coarse(cells: Floats, merged: int) -> Floats:
    """Means over squares of cells, or every so many sites of a network."""
    if merged == 1 or cells.ndim == 1:
        return cells[::merged]
    padded = np.pad(
        cells, [(0, -length % merged) for length in cells.shape], constant_values=np.nan
    )
    squares = padded.reshape(len(padded) // merged, merged, -1, merged)
    return ratio(np.nansum(squares, axis=(1, 3)), np.isfinite(squares).sum(axis=(1, 3)))
