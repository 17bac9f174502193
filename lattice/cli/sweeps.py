"""`lattice sweep`."""

import math
import time
from itertools import islice
from pathlib import Path

import typer
import xarray as xr

from lattice.cli.console import (
    console,
    note_parameters,
    note_stale,
    print_facts,
    print_notes,
    print_table,
    warnings_as_notes,
    web_facts,
)
from lattice.cli.interrupts import ending_at_second_signal
from lattice.errors import LatticeError, counted
from lattice.inputs.surveys.reading import read_survey
from lattice.progress import watching
from lattice.scenario.loading import parse_setting
from lattice.sweeps import tables
from lattice.sweeps.calibration import calibrate
from lattice.sweeps.comparison import compared_along
from lattice.sweeps.effects import effects_of
from lattice.sweeps.journey_tables import journey_tables, journey_verdicts
from lattice.sweeps.labelled_tables import labelled_tables
from lattice.sweeps.ledger import SUMMARY
from lattice.sweeps.memory import within_memory
from lattice.sweeps.notes import failures
from lattice.sweeps.plan import Plan, make_plan
from lattice.sweeps.pool import Pool
from lattice.sweeps.sampling import SAMPLE, without_keys
from lattice.sweeps.sweeping import run_sweep, try_out
from lattice.world.building import output_folder

_MOST_ROWS = 40
_MOST_MESSAGES = 20


def sweep_fact(plan: Plan) -> tuple[str, str]:
    """How many runs, and why."""
    parts = [counted(len(plan.cases), "case")] if len(plan.cases) > 1 else []
    parts += [f"{len(values)} of {key}" for key, values in plan.vary.items()]
    if plan.design:
        parts.append(counted(plan.design.size, "sample"))
    parts.append(counted(plan.shape[-1], "replicate"))
    steps = plan.settings.spin_up
    after = f", after a spin-up of {counted(steps, 'step')} in {plan.control!r}" if steps else ""
    return "Sweep", f"{counted(math.prod(plan.shape), 'run')}: {' × '.join(parts)}{after}"


def sweep_folder(plan: Plan, scenario: Path, out: Path | None) -> Path:
    """Where the command writes."""
    folder = output_folder(plan.base, out, Path("outputs", f"{scenario.stem}-sweep"))
    assert folder
    return folder


@warnings_as_notes()
def sweep_scenario(
    scenario: Path,
    out: Path | None,
    settings: list[str],
    pool: Pool,
    overwrite: bool,
    resume: bool,
    observed: Path | None,
    report: bool,
) -> None:
    """Run with a progress bar, and print the means. The status is 1 if any run failed."""
    plan = make_plan(scenario, dict(map(parse_setting, settings)))
    folder = sweep_folder(plan, scenario, out)
    pool.check(plan.notes)
    world = try_out(plan, folder, resume, pool.is_cluster)
    if observed and not plan.design:
        raise LatticeError("--observed needs samples. Give the scenario a [sweep.sample] table.")
    if observed:  # so that its faults show before the runs
        regions = world.regions.names if world.regions else ()
        read_survey(observed, list(world.web), [], regions, world.units.per_area)
    pool = within_memory(pool, plan, world)
    said = dict.fromkeys(plan.notes + world.notes)
    print_notes(said)
    note_parameters(world.scenario.parameters)
    print_facts([*web_facts(world.web, world.pools), ("Model", world.label), sweep_fact(plan)])
    start = time.monotonic()
    try:
        with watching(math.prod(plan.shape), "Run") as watch, ending_at_second_signal():
            summary = run_sweep(plan, pool, folder, overwrite, resume, watch)
    except (KeyboardInterrupt, SystemExit) as stop:
        console(stderr=True).print(
            f"Interrupted. The finished runs are in {folder}. Go on with --resume."
        )
        raise typer.Exit(getattr(stop, "code", 130)) from None
    print_notes([note for note in dict.fromkeys(plan.notes) if note not in said][:_MOST_MESSAGES])
    files = {"Summary": folder / SUMMARY}
    if summary.sizes["species"]:
        fit = calibrate(summary, observed) if observed else None
        _print_results(without_keys(summary), fit)
        if report:
            from lattice.report.sweeps import report_sweep

            files["Page"] = report_sweep(summary, folder / "report", fit=fit)
    note_stale(folder, folder / SUMMARY)
    console().print(f"\nDone in {time.monotonic() - start:.1f} s.")
    print_facts((label, str(path)) for label, path in files.items())
    failed = failures(summary)
    for message in failed[:_MOST_MESSAGES]:
        typer.echo(f"Error: {message}", err=True)
    if failed:
        raise typer.Exit(1)


def _print_results(summary: xr.Dataset, fit: xr.Dataset | None) -> None:
    """After a calibration, they are those of the accepted samples."""
    if fit is not None:
        _print_if_short(tables.calibration_table(fit))
        summary = summary.sel({SAMPLE: fit[SAMPLE].to_numpy()})
    _print_if_short(tables.means_table(summary))
    for _, table in (*labelled_tables(summary, brief=True), *journey_tables(summary)):
        _print_if_short(table)
    if compared_along(summary):
        effects = effects_of(summary)
        _print_if_short(tables.effects_table(effects, summary))
        console().print()
        for verdict in islice(tables.verdicts(effects), _MOST_ROWS):
            console().print(verdict, style="bold")
        for verdict in journey_verdicts(summary):
            console().print(verdict)


def _print_if_short(table: tables.Table) -> None:
    if len(table.rows) <= _MOST_ROWS:
        console().print(f"\n{table.legend}\n")
        print_table(table.header, table.rows, table.labels)
