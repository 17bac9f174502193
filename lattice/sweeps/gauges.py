"""What a sweep measures of a run, or of all members of a batch at once."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from lattice.analysis.flows import is_recorded
from lattice.analysis.labelled import summarised_series
from lattice.analysis.measures import Stock, community_measures, pooled_stock
from lattice.analysis.on_ground import years_in_a_step
from lattice.analysis.periods import last_whole_years
from lattice.analysis.sites import Moments, Sites, first_of_window, is_alive
from lattice.analysis.stocks import catch_at_mean_site, catch_attributes, mean_catch
from lattice.analysis.time_axis import dates_of
from lattice.results.variables import CATCH, CATCH_TONNES, LOST, OF_JOURNEYS, STOCK_TONNES
from lattice.sweeps.journeys import journey_result
from lattice.sweeps.labelled import labelled_result
from lattice.sweeps.summary import YEARS_FIRST_STEP, YEARS_LAST_STEP
from lattice.sweeps.tasks import Result, Task
from lattice.world.origin import VALUES
from lattice.world.rules.presence import Presence
from lattice.world.world import World
from models.members import summed
from models.state import Floats

_MEMBER = "member of a batch"  # a dimension, which no habitat axis can be named
_SERIES = ("total", "occupancy", STOCK_TONNES, CATCH, CATCH_TONNES, LOST, *OF_JOURNEYS)


class Gauge:
    """Measures runs with the records, species and sites of one. Results are those of a `Block`.

    No sum's rounding depends on how many members there are.
    """

    def __init__(self, run: xr.Dataset, world: World, task: Task) -> None:
        self._run, self._world, self._sites = run, world, Sites(run)
        self._steps = run["step"].to_numpy()
        self._first = first_of_window(run, task.window)
        years = last_whole_years(run, self._first) if task.averages_whole_years else None
        self._averaged = years or slice(self._first, len(self._steps))
        self._is_alive, self._years_in_a_step = is_alive(run), years_in_a_step(run)
        names = [*(name for name in _SERIES if is_recorded(run, name)), *summarised_series(run)]
        self._series = {name: run.variables[name] for name in names}
        shared: dict[str, Any] = {
            "step": self._steps,
            "species": list(world.web),
            "unit": [world.units.name, world.units.symbol],
            "by_distance": world.scenario.migration.by_distance,
            "inputs": world.origin.attributes["input_sha256"],
            "values": world.origin.attributes[VALUES],
        }
        if years:
            shared[YEARS_FIRST_STEP], shared[YEARS_LAST_STEP] = self._steps[years][[0, -1]]
        if world.clock.start:
            shared["date"] = dates_of(run)
        self.shared: Result = {name: np.asarray(value) for name, value in shared.items()}

    @property
    def first_map(self) -> int:
        """The record from which `of_maps` needs them."""
        return int(self._averaged.start)

    def of_its_run(self) -> Result:
        """The whole result of the run that it was made from."""
        maps = (
            np.ascontiguousarray(amounts)[None] for amounts in self._sites.records(self.first_map)
        )
        series = {name: values.to_numpy()[:, None] for name, values in self._series.items()}
        result = self.of_maps(maps, self._world.presence) | self.of_series(series)
        result["trophic_level"] = self._run["trophic_level"].to_numpy()[None]
        result["connectance"] = np.array([self._world.connectance])
        return result | self.shared

    def blank_series(self, members: int) -> dict[str, Floats]:
        """Those that `of_series` needs, each as (time, member, …)."""
        shapes = {name: values.shape for name, values in self._series.items()}
        return {
            name: np.zeros((times, members, *inner)) for name, (times, *inner) in shapes.items()
        }

    def of_maps(self, records: Iterable[Floats], presence: Presence) -> Result:
        """From the `first_map` to the last, each as (member, species, site)."""
        sites, areas, ranges = self._sites, self._world.areas, Moments()
        present = np.zeros(0, bool)

        def stocks() -> Iterator[Stock]:
            nonlocal present
            for record, amounts in enumerate(records, start=self.first_map):
                present = presence.of(amounts)
                if record < self._averaged.stop:
                    if areas is not None:
                        ranges.add(np.einsum("...i,i", present.astype(float), areas))
                    yield pooled_stock(sites, amounts, present)

        measured = community_measures(stocks(), self._is_alive, self._is_alive.sum())
        result = {name: values.T for name, values in measured.items()}
        result["occupancy"] = np.einsum("...i,i", present.astype(float), sites.weights)
        if areas is not None:
            result["range_area"] = ranges.mean
        return result

    def of_series(self, series: Mapping[str, Floats]) -> Result:
        """From the series, once they are whole."""
        run = self._run.assign(
            {
                name: xr.Variable(("time", _MEMBER, *like.dims[1:]), series[name], like.attrs)
                for name, like in self._series.items()
            }
        )
        present, last = series["occupancy"] > 0, len(self._steps) - 1
        first_without = np.minimum(last + 1 - present[::-1].argmax(axis=0), last)
        is_gone = present.any(axis=0) & ~present[-1]
        result: dict[str, Any] = {
            "extinction_step": np.where(is_gone, self._steps[first_without], np.nan),
            "total": series["total"].swapaxes(0, 1),
            "years_in_a_step": np.full(run.sizes[_MEMBER], self._years_in_a_step),
        }
        if CATCH in series or not self._world.has_catch:  # or it was resumed, and began without
            result |= self._catch_and_tonnes(run, series)
        result |= labelled_result(run, self._first, self._averaged)
        result |= journey_result(run, self._first)
        return {name: np.asarray(value) for name, value in result.items()}

    def _catch_and_tonnes(self, run: xr.Dataset, series: Mapping[str, Floats]) -> dict[str, Any]:
        """A run in which nothing can be caught has 0, since it may be the control of others."""
        first, averaged = self._first, self._averaged
        catching, none = CATCH in series, np.zeros_like(series["total"][0])
        counted = run.isel(time=slice(averaged.stop)) if catching else run
        measured = {CATCH: catch_at_mean_site(counted, self._sites, first) if catching else none}
        if STOCK_TONNES in series:
            measured[CATCH_TONNES] = mean_catch(counted, CATCH_TONNES, first) if catching else none
        measured |= {f"total_{name}": summed(values) for name, values in measured.items()}
        if STOCK_TONNES in series:
            stock = series[STOCK_TONNES]
            measured[STOCK_TONNES] = stock.swapaxes(0, 1)
            measured["biomass_tonnes"] = summed(stock[averaged], 0) / len(stock[averaged])
        attributes = catch_attributes(run) if catching else {}
        return measured | {"catch_attributes": json.dumps(attributes)}
