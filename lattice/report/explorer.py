"""The page's map with its pickers and its time slider. Its data are cut to a fixed size."""

import base64
import json
import math
import zlib
from collections import ChainMap
from collections.abc import Sequence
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
from lattice.report.page import asset, note
from lattice.texts import labels
from models.foodweb.structure import link_ends
from models.state import Floats

# With base64's third on top, and the figures, these keep the page under 20 MB.
_MAP_BYTES = 10_000_000
_SERIES_POINTS = 150_000
_MOST_LINKS, _MOST_MARKS = 30_000, 8
_MOST_FRAMES, _FEWEST_FRAMES, _MOST_CELLS = 60, 6, 300 * 300
_MOST_READ = 20_000  # maps
#: A cell is a byte: 0 outside, 1 for none, and from 2 to 254 from the least to the greatest.
_STEPS = 252


class View(NamedTuple):
    """What can be picked: the mean of some runs."""

    label: str
    runs: Sequence[xr.Dataset]
    control: str | None = None  #: the label of the view that it can be set against


def explorer(views: Sequence[View]) -> str:
    """Its HTML. The sites and the records are those of the first run."""
    first = views[0].runs[0]
    fitting = [view._replace(runs=[r for r in view.runs if _fits(r, first)]) for view in views]
    fitting = [view for view in fitting if len(view.runs) == len(views[0].runs)] or [
        views[0]._replace(runs=[first])
    ]
    data = json.dumps(_data(fitting), separators=(",", ":")).replace("<", "\\u003c")
    remarks = [f"Maps and totals are means of {len(fitting[0].runs)} runs."] * (
        len(fitting[0].runs) > 1
    )
    remarks += ["Cases with other sites, records or units are left out."] * (
        len(fitting) < len(views)
    )
    scripts = f'<script type="application/json" id="data">{data}</script>'
    legend = note(" ".join(remarks)) * bool(remarks)
    return f"{legend}{asset('explorer.html')}{scripts}<script>{asset('report.js')}</script>"


def _fits(run: xr.Dataset, first: xr.Dataset) -> bool:
    axes = ("step", *first["abundance"].dims[2:])
    same = all(axis in run.coords and np.array_equal(run[axis], first[axis]) for axis in axes)
    return same and books_of(run).unit == books_of(first).unit


def _data(views: Sequence[View]) -> dict[str, Any]:
    """What `report.js` reads."""
    run = views[0].runs[0]
    books, axis, frame = books_of(run), TimeAxis(run), MapFrame(run)
    web = nx.compose_all(webs_of(view.runs[0]).union for view in views)
    levels = ChainMap(*(view.runs[0]["trophic_level"].to_series().to_dict() for view in views))
    names, labelled = list(web), [view.label for view in views]
    controls = [labelled.index(v.control) if v.control in labelled else None for v in views]
    points = spread_over(
        len(axis.times), max(2, min(400, _SERIES_POINTS // len(names) // len(views)))
    )
    records, merged = _records_and_merging(
        views, len(names), len(views) + sum(c is not None for c in controls)
    )
    shape = [-(-length // merged) for length in run["abundance"].shape[2:]]
    west, east, south, north = frame.bounds
    if frame.on_grid:  # merged cells may reach past the edge
        height, width = np.multiply(shape, merged) / run["abundance"].shape[2:]
        east, south = west + (east - west) * width, north - (north - south) * height

    def shares(places: Floats) -> Any:
        """From the north-west corner."""
        return (
            np.nan_to_num((places - (west, north)) / (east - west, south - north)).round(4).tolist()
        )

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


def _records_and_merging(views: Sequence[View], species: int, layers: int) -> tuple[list[int], int]:
    """Which records are shown, and the cells along a drawn one's side or the sites for each dot."""
    times, _, *shape = views[0].runs[0]["abundance"].shape
    allowed = max(_MAP_BYTES // (species * layers), _FEWEST_FRAMES)
    cells, merged = min(math.prod(shape), _MOST_CELLS, allowed // min(times, _FEWEST_FRAMES)), 1
    while (kept := math.prod(-(-length // merged) for length in shape)) > cells:
        merged += 1
    readable = max(_MOST_READ // (species * len(views) * len(views[0].runs)), _FEWEST_FRAMES)
    return spread_over(times, min(_MOST_FRAMES, allowed // kept, readable)), merged


def _totals(view: View, names: list[str], points: list[int]) -> list[list[float]]:
    found = []
    for run in view.runs:
        books = books_of(run)
        found.append(books.factor * run[books.stock][points].reindex(species=names, fill_value=0))
    return [[float(f"{total:.5g}") for total in row] for row in np.mean(found, axis=0).T]


def _marks(run: xr.Dataset, axis: TimeAxis, shares: Any) -> dict[str, Any]:
    marks, frame = marks_of(run), MapFrame(run)
    _, east, south, _ = frame.bounds
    (wide, _), bar = shares(np.array([east, south])), frame.scale_bar
    return {
        "bar": bar and {"corner": BAR_CORNER, "share": bar[0] * wide, "label": bar[1]},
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
    amounts = [np.mean([_frames(run, name, records, merged) for run in v.runs], 0) for v in views]
    changes: list[Any] = [None] * len(views)
    for number, control in enumerate(controls):
        if control is not None:  # a site that only one of the two has is empty in the other
            own, base = amounts[number], amounts[control]
            found = np.nan_to_num(own) - np.nan_to_num(base)
            found[np.abs(found) < 1e-9 * base] = 0  # rounding
            changes[number] = np.where(np.isnan(own) & np.isnan(base), np.nan, found)
    peak, reach = (
        max(
            (float(np.fmax.reduce(np.abs(m), None, initial=0)) for m in maps if m is not None),
            default=0,
        )
        for maps in (amounts, changes)
    )
    return {
        "amounts": {"low": 0, "high": peak, "views": [_packed(m, 0, peak) for m in amounts]},
        "changes": {
            "low": -reach,
            "high": reach,
            "views": [_packed(m, -reach, reach) for m in changes],
        },
    }


def _frames(run: xr.Dataset, name: str, records: list[int], merged: int) -> Floats:
    has, abundance = name in run.indexes["species"], run["abundance"].variable
    species = run.indexes["species"].get_loc(name) if has else 0
    return np.array([_coarse(abundance[r, species].to_numpy(), merged) * has for r in records])


def _packed(maps: Floats | None, low: float, high: float) -> str | None:
    if maps is None:
        return None
    shades = np.where(maps == 0, 1, 2 + np.rint(ratio(maps - low, high - low, 0.0) * _STEPS))
    shades[np.isnan(maps)] = 0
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
