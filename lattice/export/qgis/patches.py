"""A patch network as tables of points and lines."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

import networkx as nx
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.sites import Sites
from lattice.export.qgis.geopackage import SHOWN_FROM, SHOWN_UNTIL, Rows, time_columns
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
        self._run = run
        self._sites = Sites(run)
        self._names = self._sites.of(run["site"]).astype(object)
        self._numbers = {name: number for number, name in enumerate(self._names)}
        tails = [self._numbers.get(name, -1) for name in run["way_from"].to_numpy()]
        heads = [self._numbers.get(name, -1) for name in run["way_to"].to_numpy()]
        ends = np.array([tails, heads], int)
        kept = (ends >= 0).all(axis=0)
        self._ways = ends.T[kept]
        self._weights = run["way_weight"].to_numpy()[kept]
        self._places = self._given_places() if "x" in run.coords else self._schematic_places()
        self._placed = np.isfinite(self._places.sum(axis=1))
        drawn = self._places[self._placed] if self._placed.any() else np.zeros((1, 2))
        self.bounds = (*drawn.min(axis=0), *drawn.max(axis=0))
        self.unplaced: list[str] = self._names[~self._placed].tolist()
        self.count = len(self._names)
        self.has_ways = bool(kept.any())
        #: The name of each species' column in the table of abundances.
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

    def places_of(self, names: NDArray) -> Floats:
        """Where some patches are drawn, with x and y as a last axis."""
        numbers = [self._numbers[name] for name in names.flat]
        return self._places[numbers].reshape(*names.shape, 2)

    @cached_property
    def _points(self) -> NDArray:
        import shapely

        return np.where(self._placed, shapely.points(np.nan_to_num(self._places)), np.array(None))

    def tables(self, timeline: Timeline, scales: Sequence[Scale]) -> Iterator[Rows]:
        """The patches, the ways, and the records, which are added to the species' `scales`."""
        import shapely

        fixed = {
            str(name): self._sites.of(values)
            for name, values in self._run.data_vars.items()
            if values.dims == ("site",)
        }
        yield Rows(PATCHES, "Point", self._points, {"name": self._names, **fixed})
        if self.has_ways:
            tails, heads = self._names[self._ways.T]
            lines = shapely.linestrings(np.nan_to_num(self._places)[self._ways])
            lines[~self._placed[self._ways].all(axis=1)] = None
            yield Rows(
                WAYS, "LineString", lines, {"from": tails, "to": heads, "weight": self._weights}
            )
        yield from self.records(ABUNDANCE, self._tallied(scales), timeline)

    def _tallied(self, scales: Sequence[Scale]) -> Iterator[Floats]:
        for step, record in zip(self._run["step"].to_numpy(), self._sites.records(), strict=True):
            for scale, amounts in zip(scales, record, strict=True):
                scale.add(step, amounts)
            yield record

    def table(self, table: str, values: Floats) -> Rows:
        """A row for each patch, from values as (species, site)."""
        columns = {"name": self._names} | dict(zip(self.columns, values, strict=True))
        return Rows(table, "Point", self._points, columns)

    def records(self, table: str, records: Iterator[Floats], timeline: Timeline) -> Iterator[Rows]:
        """A row for each record and patch, some records at a time."""
        when = time_columns(self._run, timeline)
        at_once = max(1, _VALUES_AT_ONCE // (self.count * (len(self.columns) + len(_TAKEN))))
        for first in range(0, self._run.sizes["time"], at_once):
            batch = list(islice(records, at_once))
            columns = {"name": np.tile(self._names, len(batch))}
            for name, by_record in when.items():
                columns[name] = by_record[first : first + at_once].repeat(self.count)
            columns |= zip(self.columns, np.hstack(batch), strict=True)
            yield Rows(table, "Point", np.tile(self._points, len(batch)), columns)
