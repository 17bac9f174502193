"""`lattice sweep`."""

import math
import time
from pathlib import Path

import typer

from lattice.cli.console import (
    console,
    note_parameters,
    note_stale,
    print_facts,
    print_notes,
    print_table,
    progress_bar,
    web_facts,
)
from lattice.cli.interrupts import ending_at_second_signal
from lattice.errors import counted
from lattice.scenario.loading import parse_setting
from lattice.sweeps.comparison import compare
from lattice.sweeps.ledger import SUMMARY
from lattice.sweeps.memory import within_memory
from lattice.sweeps.plan import Plan, make_plan
from lattice.sweeps.pool import Pool
from lattice.sweeps.sweeping import failures, run_sweep, try_out
from lattice.sweeps.tables import means_legend, means_table, species_table
from lattice.world.building import output_folder

_MOST_ROWS = 40


def sweep_fact(plan: Plan) -> tuple[str, str]:
    """How many runs, and why."""
    parts = [counted(len(plan.cases), "case")] * (len(plan.cases) > 1)
    parts += [f"{len(values)} of {key}" for key, values in plan.vary.items()]
    parts.append(counted(plan.shape[-1], "replicate"))
    return "Sweep", f"{counted(math.prod(plan.shape), 'run')}: {' × '.join(parts)}"


def sweep_scenario(
    scenario: Path, out: Path | None, settings: list[str], pool: Pool, overwrite: bool, resume: bool
) -> None:
    """Run with a progress bar, and print the means. The status is 1 if any run failed."""
    plan = make_plan(scenario, dict(map(parse_setting, settings)))
    folder = output_folder(plan.base, out, Path("outputs", f"{scenario.stem}-sweep"))
    assert folder
    pool.check(plan.notes)
    world = try_out(plan, folder, resume)
    pool = within_memory(pool, plan, world)
    print_notes(said := dict.fromkeys(plan.notes + world.notes))
    note_parameters(world.scenario.parameters)
    print_facts([*web_facts(world.web, world.pools), ("Model", world.label), sweep_fact(plan)])
    start = time.monotonic()
    try:
        with progress_bar(math.prod(plan.shape), "Run") as on_run, ending_at_second_signal():
            summary = run_sweep(plan, pool, folder, overwrite, resume, on_run)
    except (KeyboardInterrupt, SystemExit) as stop:
        console(stderr=True).print(
            f"Interrupted. The finished runs are in {folder}. Go on with --resume."
        )
        raise typer.Exit(getattr(stop, "code", 130)) from None
    print_notes([note for note in dict.fromkeys(plan.notes) if note not in said][:20])
    _print_if_short(*means_table(summary), means_legend(summary))
    in_real_units = "biomass_tonnes" in summary or "catch" in summary
    if in_real_units and summary["error"].size > summary.sizes["replicate"]:
        _print_if_short(*species_table(summary, compare(summary)))
    note_stale(folder, folder / SUMMARY)
    console().print(f"\nDone in {time.monotonic() - start:.1f} s.")
    print_facts([("Summary", str(folder / SUMMARY))])
    for message in (failed := failures(summary))[:20]:
        typer.echo(f"Error: {message}", err=True)
    if failed:
        raise typer.Exit(1)


def _print_if_short(header: list[str], rows: list[list[str]], legend: str) -> None:
    if len(rows) <= _MOST_ROWS:
        console().print(f"\n{legend}\n")
        first = header.index("species") + 1 if "species" in header else header.index("richness")
        print_table(header, rows, labels=first)
