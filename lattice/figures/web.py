"""A food web by trophic level."""

from typing import Any

import networkx as nx
import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from lattice.analysis.recovered import webs_of
from lattice.figures.drawing import new_figure
from lattice.texts import labels
from models.foodweb.structure import link_ends
from models.state import Floats

#: More species than this are drawn without their names.
MOST_NAMED = 40
_SORTING_PASSES = 12
_BAND_GAP = 0.3  # in trophic levels
_BLUE = "#0072b2"


def web_layout(web: nx.DiGraph, levels: Floats) -> Floats:
    """x from 0 to 1 and the level, as (2, species). A species that has no level is at 0.

    Species of like level are spread evenly, in the order of their neighbours' mean place.
    """
    height = np.nan_to_num(levels)
    bands = _bands(height)
    resource, consumer = link_ends(web)
    ends, neighbours = np.append(resource, consumer), np.append(consumer, resource)
    degree = np.bincount(ends, minlength=len(web))
    x = np.linspace(0, 1, len(web))
    for _ in range(_SORTING_PASSES):
        for band in np.unique(bands):
            members = np.flatnonzero(bands == band)
            pull = (np.bincount(ends, weights=x[neighbours], minlength=len(web)) + x) / (degree + 1)
            left_to_right = members[np.argsort(pull[members], kind="stable")]
            x[left_to_right] = (np.arange(len(members)) + 0.5) / len(members)
    return np.array([x, height])


def _bands(height: Floats) -> Floats:
    """The level at which each species' band begins. A band ends at a gap, or when it is 1 high."""
    bands = np.zeros(len(height))
    start = previous = -np.inf
    for s in np.argsort(height):
        if height[s] - previous > _BAND_GAP or height[s] - start > 1:
            start = height[s]
        bands[s] = start
        previous = height[s]
    return bands


def web_figure(run: xr.Dataset) -> Figure:
    """A run's web, in which species that are gone by the last record are hollow."""
    web = webs_of(run).union
    x, y = web_layout(web, run["trophic_level"].to_numpy())
    points = np.column_stack([x, y])
    alive = run["occupancy"][-1].to_numpy() > 0
    with new_figure(11, 6) as figure:
        axes = figure.subplots()
        faint = float(np.clip(8 / np.sqrt(web.number_of_edges() + 1) ** 1.3, 0.04, 0.6))
        axes.add_collection(
            LineCollection(list(points[link_ends(web).T]), colors="0.2", lw=0.7, alpha=faint)
        )
        size = np.clip(3000 / len(web), 6, 90)
        fills = np.where(alive, _BLUE, "white").tolist()
        axes.scatter(x, y, size, fills, edgecolors=_BLUE, zorder=2)
        if len(web) <= MOST_NAMED:
            box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.8}
            style: Any = {"textcoords": "offset points", "ha": "center", "bbox": box}
            for name, point in zip(labels(web, 20, 2), points, strict=True):
                axes.annotate(name, point, (0, 8), **style)
        title = f"{len(web):,} species and {web.number_of_edges():,} links"
        if not alive.all():
            title += "; hollow ones are gone"
        axes.set(xticks=[], ylabel="trophic level", xlim=(0, 1), title=title)
        axes.margins(y=0.08)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    return figure
