"""All that is looked over, in the order of its notes."""

from dataclasses import replace

from lattice.errors import Findings
from lattice.inputs.maps.netcdf_files import many_reads
from lattice.world.review.axes import note_axes
from lattice.world.review.movement import review_movement
from lattice.world.review.rules import (
    note_absolute_fields,
    note_idle_keys,
    note_idle_niches,
    note_idle_quotas,
    note_idle_traits,
)
from lattice.world.review.steps import note_long_steps
from lattice.world.rules.model_time import note_model_time
from lattice.world.world import World


@many_reads()
def reviewed(world: World, source: object = None) -> World:
    """A world that has not been run, with its notes. `source` is its file, to name in a fault."""
    findings, start = Findings(), world.start.unused
    for zone in world.zones:
        findings.notes += zone.model.remarks(zone.context.web)
    findings.notes += note_idle_traits(world)
    findings.notes += note_idle_keys(world)
    findings.notes += note_absolute_fields(world)
    with findings.about("landscape.current"):
        findings.notes += review_movement(world, start)
    findings.raise_faults(source)
    findings.notes += note_long_steps(world, start)
    findings.notes += note_model_time(world.scenario)
    findings.notes += note_idle_quotas(world, start)
    findings.notes += note_idle_niches(world)
    findings.notes += note_axes(world)
    return replace(world, notes=list(dict.fromkeys([*world.notes, *findings.notes])))
