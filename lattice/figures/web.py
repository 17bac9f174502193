"""A food web by trophic level."""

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


def web_layout(web: nx.DiGraph, levels: Floats) -> Floats:
    """x from 0 to 1 and the level, as (2, species). One that has no level is at 0.

    Species of like level are spread evenly, in the order of their neighbours' mean place.
    """
    height, (resource, consumer) = np.nan_to_num(levels), link_ends(web)
    bands, x = _bands(height), np.linspace(0, 1, len(web))
    ends, others = np.append(resource, consumer), np.append(consumer, resource)
    for _ in range(12):
        for band in np.unique(bands):
            members = np.flatnonzero(bands == band)
            pull = (np.bincount(ends, x[others], len(x)) + x) / (
                np.bincount(ends, None, len(x)) + 1
            )
            x[members[np.argsort(pull[members], kind="stable")]] = (
                np.arange(len(members)) + 0.5
            ) / len(members)
    return np.array([x, height])


def _bands(height: Floats) -> Floats:
    """The level at which each species' band begins. A band ends at a gap, or when it is 1 high."""
    bands, start, last = np.zeros(len(height)), -np.inf, -np.inf
    for s in np.argsort(height):
        start = height[s] if height[s] - last > 0.3 or height[s] - start > 1 else start
        bands[s], last = start, height[s]
    return bands


def web_figure(run: xr.Dataset) -> Figure:
    """Species that are gone by the last record are hollow."""
    web = webs_of(run).union
    (x, y), alive = (
        web_layout(web, run["trophic_level"].to_numpy()),
        run["occupancy"][-1].to_numpy() > 0,
    )
    with new_figure(11, 6) as figure:
        axes, points = figure.subplots(), np.column_stack([x, y])
        faint = float(np.clip(8 / np.sqrt(web.number_of_edges() + 1) ** 1.3, 0.04, 0.6))
        axes.add_collection(
            LineCollection(list(points[link_ends(web).T]), colors="0.2", lw=0.7, alpha=faint)
        )
        size = np.clip(3000 / len(web), 6, 90)
        axes.scatter(
            x, y, size, np.where(alive, "#0072b2", "white").tolist(), edgecolors="#0072b2", zorder=2
        )
        for name, point in zip(
            labels(web, 20, 2) if len(web) <= MOST_NAMED else (), points, strict=False
        ):
            box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.8}
            axes.annotate(name, point, (0, 8), textcoords="offset points", ha="center", bbox=box)
        title = f"{len(web):,} species and {web.number_of_edges():,} links"
        axes.set(
            xticks=[],
            ylabel="trophic level",
            xlim=(0, 1),
            title=title + "; hollow ones are gone" * (not alive.all()),
        )
        axes.margins(y=0.08)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    return figure
