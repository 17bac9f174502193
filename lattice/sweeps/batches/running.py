"""A batch's run, and its members' results."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from lattice.engine.batches import BatchRun, record_steps
from lattice.engine.layout import layout_of
from lattice.results.dataset import assemble
from lattice.sweeps.gauges import Gauge
from lattice.sweeps.tasks import Result, Task
from lattice.world.batches.batch import Batch
from lattice.world.world import World
from models.state import Floats


def gauge_for(lead: World, task: Task) -> Gauge:
    """From the dataset that a run would have, with nothing in its records."""
    layout, landscape, scenario = layout_of(lead, ()), lead.landscape, lead.scenario
    steps = record_steps(scenario.steps, scenario.output.every)
    values = {name: landscape.to_map(row) for name, row in layout.fixed.items()}
    census = np.zeros((1, len(lead.web)), layout.census)
    for name in layout.series:
        (record,) = layout.series_in(census, name)
        values[name] = np.broadcast_to(record, (len(steps), *record.shape))
    empty = landscape.to_map(np.zeros(landscape.sites))
    for quantity in layout.timed:
        species = [len(lead.web)] if quantity.by_species else []
        values[quantity.name] = np.broadcast_to(empty, (len(steps), *species, *empty.shape))
    days = np.array([lead.clock.days(step) for step in steps.tolist()])
    return Gauge(assemble(layout, steps, days, values, "finished"), lead, task)


def run_batch(task: Task, batch: Batch, gauge: Gauge) -> tuple[Result, NDArray[np.bool_]]:
    """The result of all members, and whether each has failed."""
    members = batch.lineup.members
    series = gauge.blank_series(members)

    def late_maps(run: BatchRun) -> Iterator[Floats]:
        for number, record in enumerate(run.records()):
            for name in series.keys() & record.series.keys():
                series[name][number] = record.series[name]
            if number >= gauge.first_map:
                yield record.abundance

    with BatchRun(batch, task.threads) as run, np.errstate(all="ignore"):  # of failed members
        result = gauge.of_maps(late_maps(run), batch.presence) | gauge.of_series(series)
        result["trophic_level"] = np.broadcast_to(batch.levels_of_members, result["biomass"].shape)
        result["connectance"] = np.broadcast_to(batch.connectances, members)
        return result | gauge.shared, run.failed
