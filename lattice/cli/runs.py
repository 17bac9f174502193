"""`lattice run` and `lattice check`."""

import time
from pathlib import Path

import typer
import xarray as xr

from lattice.analysis.fates import fate_table, fates
from lattice.analysis.journeys import journey_tables
from lattice.analysis.labelled import labelled_tables
from lattice.analysis.stocks import books_of
from lattice.cli.console import (
    console,
    listed,
    note_parameters,
    note_stale,
    print_facts,
    print_notes,
    print_table,
    warnings_as_notes,
    web_facts,
)
from lattice.cli.interrupts import ending_at_second_signal
from lattice.cli.scales import scale_facts
from lattice.engine.layout import layout_of
from lattice.engine.signals import held_signals
from lattice.engine.strides import Strides
from lattice.engine.workers import thread_count
from lattice.errors import Findings, counted, some
from lattice.limits import in_bytes
from lattice.progress import watching
from lattice.results.variables import COMMUNITY, HABITAT, IS_DETRITUS, OVERVIEW
from lattice.running import Simulation
from lattice.scenario.loading import parse_setting
from lattice.texts import number
from lattice.world.building import build_world
from lattice.world.world import World

_MOST_ROWS = 40
_FEW_SAMPLES = 10
_MOST_GROUPS = 100  # of a balanced model, whose every group was put there by hand


def check_scenario(scenario: Path, out: Path | None, settings: list[str]) -> None:
    """Read everything that a run would, and print its size."""
    world = _set_up(scenario, out, settings, thread_count(None))
    layout_of(world, ())  # which refuses names that clash
    memory, disk, folder = world.size.memory, world.size.disk, world.folder
    if not world.scenario.sweep:
        _describe(world, world.notes)
    else:
        from lattice.cli.sweeps import sweep_fact, sweep_folder
        from lattice.sweeps.notes import form_notes
        from lattice.sweeps.plan import make_plan
        from lattice.sweeps.sampling import BALANCED
        from lattice.sweeps.trials import trial_world

        plan, findings = make_plan(scenario, dict(map(parse_setting, settings))), Findings()
        findings.notes += plan.notes
        if plan.design and plan.design.method == BALANCED:  # which refuses what hardly ever does
            plan.samples(plan.base.scenario.seed or 0, min(plan.design.size, _FEW_SAMPLES))
        by_distance = set()
        for cell in plan.cells:
            with findings.about(cell.name.rpartition("-")[0]):
                case = trial_world(plan, cell, world.folder)
                findings.notes += case.notes
                memory, disk = max(memory, case.size.memory), max(disk, case.size.disk)
                by_distance.add(case.scenario.migration.by_distance)
        findings.raise_faults()
        _describe(world, [*form_notes(by_distance), *dict.fromkeys(findings.notes)][:_MOST_ROWS])
        print_facts([sweep_fact(plan)])
        folder = sweep_folder(plan, scenario, out)
    each = " for each run" if world.scenario.sweep else ""
    print_facts(
        [
            ("Memory", f"about {in_bytes(memory)}{each}"),
            ("Disk", f"up to {in_bytes(disk)}{each}, in {folder}"),
        ]
    )
    console().print("No faults found.", style="green")


@warnings_as_notes()
def run_scenario(
    scenario: Path,
    out: Path | None,
    settings: list[str],
    threads: int | None,
    overwrite: bool,
    resume: bool,
) -> Path:
    """Run with a progress bar, print who survived and the files, and return their folder."""
    threads = thread_count(threads)
    world = _set_up(scenario, out, settings, threads, resume)
    assert world.folder
    _describe(world, world.notes)
    if world.scenario.sweep:
        lacking = ", with no spin-up" if world.scenario.sweep.spin_up else ""
        print_notes([f"This is one run{lacking}. `lattice sweep` does those of [sweep]."])
    print_facts([("Seed", str(world.seed))])
    start = time.monotonic()
    try:
        with (
            watching(world.scenario.steps, "Step") as (show, _),
            ending_at_second_signal(),
            held_signals(),
            Simulation(world, threads=threads, overwrite=overwrite, resume=resume) as sim,
        ):
            for stride in Strides().until(sim.steps, lambda: sim.step):
                sim.advance(stride)
                show(sim.step)
            run = sim.finish()
    except (KeyboardInterrupt, SystemExit) as stop:
        kept = f"Interrupted. {world.folder} has the records. To go on, add --resume."
        console(stderr=True).print(kept)
        raise typer.Exit(getattr(stop, "code", 130)) from None
    with run:
        breeding = any(model.has_births for model in world.models)
        _print_labelled(run)
        _print_fates(run, births_expected=breeding and world.scenario.steps > 0)
    console().print(f"\nDone in {time.monotonic() - start:.1f} s.")
    note_stale(world.folder, world.folder / COMMUNITY)
    labels = dict.fromkeys(run.attrs["map_files"].split(), "Maps")
    labels |= {HABITAT: "Habitat", COMMUNITY: "Totals", OVERVIEW: "Picture"}
    print_facts((label, str(world.folder / name)) for name, label in labels.items())
    return world.folder


def _set_up(
    scenario: Path, out: Path | None, settings: list[str], threads: int, resume: bool = False
) -> World:
    return build_world(
        scenario,
        dict(map(parse_setting, settings)),
        out,
        fallback_folder=Path("outputs", scenario.stem),
        threads=threads,
        resume=resume,
    )


def _describe(world: World, notes: list[str]) -> None:
    print_notes(notes)
    note_parameters(world.scenario.parameters)
    print_facts(
        [
            *web_facts(world.web, world.pools),
            ("Landscape", str(world.landscape)),
            *([("Regions", listed(world.regions.names))] if world.regions else []),
            ("Model", f"{world.label}, in {world.units.name}"),
            ("Steps", f"{world.scenario.steps:,}, in {counted(world.size.records, 'record')}"),
            *scale_facts(world),
        ]
    )


def _print_labelled(run: xr.Dataset) -> None:
    for _, header, rows, legend in (*labelled_tables(run), *journey_tables(run)):
        if len(rows) <= _MOST_ROWS:
            console().print()
            print_table(header, rows, header.index("species") + 1)
            console().print(legend)


def _print_fates(run: xr.Dataset, births_expected: bool) -> None:
    out = console()
    species = fates(run)
    out.print()
    tabled = len(species) <= (_MOST_GROUPS if IS_DETRITUS in run else _MOST_ROWS)
    if tabled:
        header, rows, legend = fate_table(run, species)
        print_table(header, rows)
        out.print(legend)
        out.print()
    elif catch := sum(fate.catch for fate in species):
        out.print(f"The catch came to {number(catch)} {books_of(run).unit}.")
    species = [fate for fate in species if not fate.is_detritus]
    alive = [fate.name for fate in species if fate.alive]
    named = f": {some(alive)}." if alive and not tabled else "."
    out.print(f"{len(alive):,} of {len(species):,} species survived{named}", style="bold")
    groups = {
        "Extinct": [f.name for f in species if f.seen and not f.alive],
        "Never present": [f.name for f in species if not f.seen],
        "Alive with no births, so by inertia alone": [
            f.name for f in species if births_expected and f.alive and f.births == 0
        ],
    }
    for label, names in groups.items():
        if names:
            out.print(f"{label} ({len(names):,}): {some(names, _MOST_ROWS)}.")
