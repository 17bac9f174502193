"""The page's map with its pickers and its time slider. Its data are cut to a fixed size."""

import base64
import math
import zlib
from collections import ChainMap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import matplotlib
import networkx as nx
import numpy as np
import xarray as xr

from lattice.analysis.marks import beginnings, marks_of
from lattice.analysis.recovered import webs_of
from lattice.analysis.sites import ratio
from lattice.analysis.stocks import books_of
from lattice.analysis.time_axis import TimeAxis
from lattice.figures.drawing import spread_over
from lattice.figures.map_frame import BAR_CORNER, MapFrame
from lattice.figures.maps import MARK_STYLES
from lattice.figures.web import MOST_NAMED, web_layout
from lattice.report.templates import macros
from lattice.texts import labels
from models.foodweb.structure import link_ends
from models.state import Floats

# With base64's third on top, and the figures, these keep the page under 20 MB.
_MAP_BYTES = 10_000_000
_SERIES_POINTS = 150_000
_MOST_POINTS = 400  # of one series
_MOST_LINKS = 30_000
_MOST_MARKS = 8
_MOST_FRAMES, _FEWEST_FRAMES = 60, 6
_MOST_CELLS = 300 * 300
_MOST_READ = 20_000  # maps
#: A cell is a byte: 0 outside, 1 for none, and from 2 to 254 from the least to the greatest.
_OUTSIDE, _NONE, _LEAST = 0, 1, 2
_STEPS = 252


class View(NamedTuple):
    """What can be picked: the mean of some runs."""

    label: str
    runs: Sequence[xr.Dataset]
    control: str | None = None  #: the label of the view that it can be set against


def explorer(views: Sequence[View]) -> str:
    """The explorer's HTML. The sites and the records are those of the first run."""
    fitting = _fitting(views)
    remarks = []
    if len(fitting[0].runs) > 1:
        remarks.append(f"Maps and totals are means of {len(fitting[0].runs)} runs.")
    if len(fitting) < len(views):
        remarks.append("Cases with other sites, records or units are left out.")
    return macros("explorer.html").explorer(_data(fitting), remarks)


def _fitting(views: Sequence[View]) -> list[View]:
    """The views that have a full set of runs like the very first, or else that run alone."""
    first = views[0].runs[0]
    fitting = []
    for view in views:
        runs = [run for run in view.runs if _fits(run, first)]
        if len(runs) == len(views[0].runs):
            fitting.append(view._replace(runs=runs))
    return fitting or [views[0]._replace(runs=[first])]


def _fits(run: xr.Dataset, first: xr.Dataset) -> bool:
    """Whether two runs have the same records, sites and unit."""
    axes = ("step", *first["abundance"].dims[2:])
    same = all(axis in run.coords and np.array_equal(run[axis], first[axis]) for axis in axes)
    return same and books_of(run).unit == books_of(first).unit


def _data(views: Sequence[View]) -> dict[str, Any]:
    """What `report.js` reads."""
    run = views[0].runs[0]
    books = books_of(run)
    axis = TimeAxis(run)
    frame = MapFrame(run)
    web = nx.compose_all(webs_of(view.runs[0]).union for view in views)
    names = list(web)
    levels = ChainMap(*(view.runs[0]["trophic_level"].to_series().to_dict() for view in views))
    controls = _controls(views)
    affordable_points = _SERIES_POINTS // len(names) // len(views)
    points = spread_over(len(axis.times), max(2, min(_MOST_POINTS, affordable_points)))
    layers = len(views) + sum(control is not None for control in controls)
    records, merged = _records_and_merging(views, len(names), layers)
    shape = _merged_shape(run["abundance"].shape[2:], merged)
    west, east, south, north = frame.bounds
    if frame.on_grid:  # merged cells may reach past the edge
        height, width = np.multiply(shape, merged) / run["abundance"].shape[2:]
        east, south = west + (east - west) * width, north - (north - south) * height

    def shares(places: Floats) -> Any:
        """Places as shares of the map's width and height, from its north-west corner."""
        from_corner = (places - (west, north)) / (east - west, south - north)
        return np.nan_to_num(from_corner).round(4).tolist()

    return {
        "species": names,
        "labels": labels(names, 22, 1) if len(names) <= MOST_NAMED else [],
        "unit": run.attrs["abundance_unit"],
        "totalTitle": f"{books.title} ({books.unit})",
        "layout": web_layout(web, np.array([levels[n] for n in names])).round(4).T.tolist(),
        "links": link_ends(web).T[:_MOST_LINKS].tolist(),
        "times": axis.times[points].tolist(),
        "ticks": list(axis.ticks().items()),
        "timeLabel": axis.label,
        "frames": [{"time": axis.times[r], "label": axis.moment(r)} for r in records],
        "views": [
            {"label": view.label, "control": control, "totals": _totals(view, names, points)}
            | _marks(view.runs[0], axis, shares)
            for view, control in zip(views, controls, strict=True)
        ],
        "maps": [_maps(views, controls, name, records, merged) for name in names],
        "shape": shape,
        "merged": merged,
        "bounds": [west, east, south, north],
        "ratio": frame.ratio,
        "placed": frame.placed,
        "axisUnit": "°" if "degree" in frame.units[1] else f" {frame.units[1]}".rstrip(),
        "sites": [] if frame.on_grid else shares(np.column_stack([frame.x, frame.y])[::merged]),
        "siteNames": [] if frame.on_grid else run["site"].to_numpy()[::merged].tolist(),
        "siteLinks": shares(frame.links) if merged == 1 else [],
        "colours": {"amounts": _colours("viridis"), "changes": _colours("RdBu")},
    }


def _controls(views: Sequence[View]) -> list[int | None]:
    """For each view, the number of its control, if that is among them."""
    labelled = [view.label for view in views]
    return [labelled.index(view.control) if view.control in labelled else None for view in views]


def _merged_shape(shape: Sequence[int], merged: int) -> list[int]:
    return [math.ceil(length / merged) for length in shape]


def _records_and_merging(views: Sequence[View], species: int, layers: int) -> tuple[list[int], int]:
    """Which records are shown, and the cells along a drawn one's side or the sites for each dot."""
    times, _, *shape = views[0].runs[0]["abundance"].shape
    allowed = max(_MAP_BYTES // (species * layers), _FEWEST_FRAMES)
    most_cells = min(math.prod(shape), _MOST_CELLS, allowed // min(times, _FEWEST_FRAMES))
    merged = 1
    while math.prod(_merged_shape(shape, merged)) > most_cells:
        merged += 1
    cells = math.prod(_merged_shape(shape, merged))
    readable = max(_MOST_READ // (species * len(views) * len(views[0].runs)), _FEWEST_FRAMES)
    return spread_over(times, min(_MOST_FRAMES, allowed // cells, readable)), merged


def _totals(view: View, names: list[str], points: list[int]) -> list[list[float]]:
    """Each species' stock in the records `points`, as a mean over a view's runs."""
    stocks = []
    for run in view.runs:
        books = books_of(run)
        stocks.append(books.factor * run[books.stock][points].reindex(species=names, fill_value=0))
    return [[float(f"{total:.5g}") for total in row] for row in np.mean(stocks, axis=0).T]


def _marks(run: xr.Dataset, axis: TimeAxis, shares: Callable[[Floats], Any]) -> dict[str, Any]:
    """A run's scale bar, the marks on its map, and the events on its time axis."""
    marks = marks_of(run)
    frame = MapFrame(run)
    bar = None
    if scale_bar := frame.scale_bar:
        share, text = scale_bar
        _, east, south, _ = frame.bounds
        landscape_width, _ = shares(np.array([east, south]))
        bar = {"corner": BAR_CORNER, "share": share * landscape_width, "label": text}
    return {
        "bar": bar,
        "marks": [
            {
                "kind": mark.kind,
                "label": mark.label,
                "colour": MARK_STYLES[mark.kind][0],
                "time": float(axis.at(mark.step - 1)),
                "edges": shares(edges),
                "points": shares(points[:_MOST_LINKS]),
            }
            for mark, edges, points in frame.drawn(marks[:_MOST_MARKS])
        ],
        "events": [[float(axis.at(step - 1)), text] for step, text in beginnings(marks).items()],
    }


def _maps(
    views: Sequence[View], controls: list[int | None], name: str, records: list[int], merged: int
) -> dict[str, Any]:
    """One species in each view, and that less its control. Each kind has one scale in all views."""
    amounts = [
        np.mean([_frames(run, name, records, merged) for run in view.runs], axis=0)
        for view in views
    ]
    changes = [
        None if control is None else _difference(case, amounts[control])
        for case, control in zip(amounts, controls, strict=True)
    ]
    peak, reach = _greatest_size(amounts), _greatest_size(changes)
    return {
        "amounts": {"low": 0, "high": peak, "views": [_packed(maps, 0, peak) for maps in amounts]},
        "changes": {
            "low": -reach,
            "high": reach,
            "views": [_packed(maps, -reach, reach) for maps in changes],
        },
    }


def _difference(case: Floats, control: Floats) -> Floats:
    """A case less its control. A site that only one of the two has is empty in the other."""
    difference = np.nan_to_num(case) - np.nan_to_num(control)
    difference[np.abs(difference) < 1e-9 * control] = 0  # rounding
    return np.where(np.isnan(case) & np.isnan(control), np.nan, difference)


def _greatest_size(by_view: Sequence[Floats | None]) -> float:
    """The greatest absolute value in the maps of all views that have any."""
    sizes = (np.fmax.reduce(np.abs(maps), None, initial=0) for maps in by_view if maps is not None)
    return max(map(float, sizes), default=0)


def _frames(run: xr.Dataset, name: str, records: list[int], merged: int) -> Floats:
    """A species' maps in some records. If the run lacks it, they are 0 within the landscape."""
    names, abundance = run.indexes["species"], run["abundance"].variable
    species = names.get_loc(name) if name in names else 0
    maps = np.array([_coarse(abundance[record, species].to_numpy(), merged) for record in records])
    return maps if name in names else 0 * maps


def _packed(maps: Floats | None, low: float, high: float) -> str | None:
    """Maps as a byte a cell, compressed and in base64."""
    if maps is None:
        return None
    steps = np.rint(ratio(maps - low, high - low, 0.0) * _STEPS)
    shades = np.where(maps == 0, _NONE, _LEAST + steps)
    shades[np.isnan(maps)] = _OUTSIDE
    return base64.b64encode(zlib.compress(shades.astype(np.uint8).tobytes())).decode()


def _colours(name: str) -> Any:
    return matplotlib.colormaps[name](np.linspace(0, 1, _STEPS + 1), bytes=True)[:, :3].tolist()


def _coarse(cells: Floats, merged: int) -> Floats:
    """Means over squares of cells, or every so many sites of a network."""
    if merged == 1 or cells.ndim == 1:
        return cells[::merged]
    padded = np.pad(
        cells, [(0, -length % merged) for length in cells.shape], constant_values=np.nan
    )
    squares = padded.reshape(len(padded) // merged, merged, -1, merged)
    return ratio(np.nansum(squares, axis=(1, 3)), np.isfinite(squares).sum(axis=(1, 3)))
