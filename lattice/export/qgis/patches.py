"""A patch network as tables of points and lines."""

from collections.abc import Iterator, Sequence
from itertools import islice

import networkx as nx
import numpy as np
import xarray as xr

from lattice.analysis.sites import Sites
from lattice.export.qgis.geopackage import SHOWN_FROM, SHOWN_UNTIL, Rows, shown
from lattice.export.qgis.scale import Scale
from lattice.export.qgis.timeline import Timeline
from lattice.results.community import map_variables
from models.state import Floats

PATCHES, WAYS, ABUNDANCE = "patches", "ways", "abundance"
_TAKEN = ("fid", "geom", "name", "step", SHOWN_FROM, SHOWN_UNTIL)
_VALUES_AT_ONCE = 500_000
_MOST_ON_SPRINGS = 400


class Patches:
    """The sites of a run that are inside its landscape, and the ways between them."""

    def __init__(self, run: xr.Dataset) -> None:
        self._run, self._sites = run, Sites(run)
        self._names = self._sites.of(run["site"]).astype(object)
        number = {name: n for n, name in enumerate(self._names)}
        ends = [[number.get(n, -1) for n in run[end].to_numpy()] for end in ("way_from", "way_to")]
        kept = (np.array(ends, int) >= 0).all(axis=0)
        self._ways = np.array(ends, int).T[kept]
        self._weights = run["way_weight"].to_numpy()[kept]
        self._places = self._given_places() if "x" in run.coords else self._schematic_places()
        self._placed = np.isfinite(self._places.sum(axis=1))
        known = self._places[self._placed] if self._placed.any() else np.zeros((1, 2))
        self.bounds = (*known.min(axis=0), *known.max(axis=0))
        self.unplaced: list[str] = self._names[~self._placed].tolist()
        self.count, self.has_ways = len(self._names), bool(kept.any())
        #: That of each species in the table of abundances.
        self.columns = map_variables([*_TAKEN, *run["species"].to_numpy()])[len(_TAKEN) :]

    def _given_places(self) -> Floats:
        return np.column_stack([self._sites.coordinate(axis) for axis in "xy"])

    def _schematic_places(self) -> Floats:
        """Joined patches near each other or, where that would be slow, all on a circle."""
        graph = nx.empty_graph(len(self._names))
        places = nx.circular_layout(graph)
        if len(self._ways) and len(graph) <= _MOST_ON_SPRINGS:
            graph.add_edges_from(self._ways.tolist())
            places = nx.spring_layout(graph, pos=places, iterations=200, seed=0)
        return np.array([places[number] for number in graph], float)

    def tables(self, timeline: Timeline, scales: Sequence[Scale]) -> Iterator[Rows]:
        """The patches, the ways, and the records, which are added to the species' `scales`."""
        import shapely

        run, names, places = self._run, self._names, np.nan_to_num(self._places)
        points = np.where(self._placed, shapely.points(places), np.array(None))
        fixed = {str(k): self._sites.of(v) for k, v in run.data_vars.items() if v.dims == ("site",)}
        yield Rows(PATCHES, "Point", points, {"name": names, **fixed})
        if self.has_ways:
            tails, heads = names[self._ways.T]
            lines = shapely.linestrings(places[self._ways])
            lines[~self._placed[self._ways].all(axis=1)] = None
            yield Rows(
                WAYS, "LineString", lines, {"from": tails, "to": heads, "weight": self._weights}
            )
        when = {"step": run["step"].to_numpy()} | shown(timeline)
        records = self._sites.records()
        at_once = max(1, _VALUES_AT_ONCE // (self.count * (len(scales) + len(_TAKEN))))
        for first in range(0, run.sizes["time"], at_once):
            batch = list(islice(records, at_once))
            columns = {"name": np.tile(names, len(batch))}
            columns |= {k: v[first : first + at_once].repeat(self.count) for k, v in when.items()}
            columns |= zip(self.columns, np.hstack(batch), strict=True)
            for step, record in zip(when["step"][first:], batch, strict=False):
                for scale, amounts in zip(scales, record, strict=True):
                    scale.add(step, amounts)
            yield Rows(ABUNDANCE, "Point", np.tile(points, len(batch)), columns)
