"""The commands and their options. Each imports its work when called, so that --help is quick."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from lattice.errors import LatticeError
from lattice.installation import require_own_models
from lattice.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

ScenarioFile = Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario file (TOML).")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where to write. Default: output.folder, or in outputs/."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a key, as in model.stress=0.2."),
]
Folder = Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a run or a sweep.")]
Resume = Annotated[bool, typer.Option("--resume", help="Do only what the folder lacks.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is in the folder.")]
Report = Annotated[bool, typer.Option("--report", help="Then do what `lattice report` does.")]
Observed = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Counts against which to calibrate the samples.")
]


class Format(StrEnum):
    """Of figures for a paper."""

    PDF = "pdf"
    SVG = "svg"


class Negative(StrEnum):
    """What a negative cell or weight of a web means."""

    LINK = "link"
    NO_LINK = "no-link"


class Direction(StrEnum):
    UP = "resource-to-consumer"
    DOWN = "consumer-to-resource"


def _option(text: str, metavar: str = "N") -> Any:
    return typer.Option(metavar=metavar, help=text)


@contextmanager
def _reporting() -> Iterator[None]:
    """Turn what a user can mend into a message: status 2 for a mistake, 1 for a failure."""
    try:
        require_own_models()
        yield
    except LatticeError as error:
        for fault in error.faults:
            typer.echo(f"Error: {fault}", err=True)
        raise typer.Exit(2) from None
    except BrokenPipeError:
        raise
    except (OSError, MemoryError) as error:
        typer.echo(f"Error: {str(error) or 'out of memory'}", err=True)
        raise typer.Exit(1) from None


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"trophic-lattice {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Food webs on landscapes. Start with `lattice example`."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A pipe on Windows has few letters. Python treats the standard error so by itself.
        sys.stdout.reconfigure(errors="backslashreplace")


@app.command()
def run(
    scenario: ScenarioFile,
    out: Out = None,
    settings: Settings = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help="Default: one a core.")] = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    report: Report = False,
) -> None:
    """Run a scenario and write its maps."""
    with _reporting():
        from lattice.cli.runs import run_scenario

        folder = run_scenario(scenario, out, settings or [], threads, overwrite, resume)
        if report:
            from lattice.cli.outputs import report_folder

            report_folder(folder)


@app.command()
def check(scenario: ScenarioFile, out: Out = None, settings: Settings = None) -> None:
    """List every fault of a scenario, or else the size of its run."""
    with _reporting():
        from lattice.cli.runs import check_scenario

        check_scenario(scenario, out, settings or [])


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Which one to copy.")] = None,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """List the shipped scenarios, or copy one out."""
    with _reporting():
        from lattice.cli.examples import copy_example, list_examples

        if name is None:
            list_examples()
        else:
            copy_example(name, folder)


@app.command()
def web(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Links, a matrix, Pajek, GraphML, GML or SCOR.")
    ],
    direction: Annotated[
        Direction, typer.Option(help="How links run, in a file that does not name the roles.")
    ] = Direction.UP,
    name: Annotated[str | None, typer.Option(help="Which web, in a table of many.")] = None,
    sheet: Annotated[str | None, typer.Option(help="Which sheet, in a workbook.")] = None,
    negative: Annotated[Negative | None, typer.Option(help="What a negative cell means.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    interactions: Annotated[
        bool, typer.Option("--interactions", help="Read those of the bioenergetic rule too.")
    ] = False,
) -> None:
    """Show what is read from a food web's file."""
    with _reporting():
        from lattice.cli.webs import show_web
        from lattice.inputs.webs.options import Options

        options = Options(direction.value, name, sheet, negative and negative.value)
        show_web(file, options._replace(interactions=interactions), as_json)


@app.command()
def balance(
    scenario: ScenarioFile,
    csv: Annotated[Path | None, _option("Write the table too.", "FILE")] = None,
    settings: Settings = None,
    zone: Annotated[int, _option("Take the web of that one of the [[zones]].")] = 0,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
) -> None:
    """Show the balanced table of a scenario's Ecopath model."""
    with _reporting():
        from lattice.cli.balance import show_balance

        show_balance(scenario, csv, settings or [], zone, overwrite)


@app.command()
def sweep(
    scenario: ScenarioFile,
    out: Out = None,
    settings: Settings = None,
    workers: Annotated[int | None, _option("Local processes. Default: one a core.")] = None,
    scheduler: Annotated[str | None, _option("Or a Dask scheduler.", "ADDRESS")] = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    observed: Observed = None,
    report: Report = False,
) -> None:
    """Run the cases, samples and replicates of a scenario's [sweep]."""
    with _reporting():
        from lattice.cli.sweeps import sweep_scenario
        from lattice.sweeps.pool import Pool

        pool = Pool(workers, scheduler)
        sweep_scenario(scenario, out, settings or [], pool, overwrite, resume, observed, report)


@app.command()
def report(
    run: Folder,
    out: Annotated[Path | None, _option("Where to write. Default: RUN/report.", "DIR")] = None,
    control: Annotated[str | None, _option("What a sweep's cases are set against.", "CASE")] = None,
    along: Annotated[str | None, _option("A varied key to compare along.", "KEY")] = None,
    observed: Observed = None,
    formats: Annotated[
        list[Format] | None, typer.Option("--format", help="Write the figures in this format too.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Make figures, an animation and a web page of a run or a sweep."""
    with _reporting():
        from lattice.cli.outputs import report_folder

        report_folder(run, out, (control, along), observed, formats or [], overwrite)


@app.command()
def export(
    run: Folder,
    out: Annotated[Path | None, _option("Where to write. Default: RUN/export.", "DIR")] = None,
    step: Annotated[list[int] | None, _option("A recorded step. Default: all.")] = None,
    species: Annotated[list[str] | None, _option("A species. Default: all.", "NAME")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a run as GeoTIFF, CSV and a QGIS project, or a sweep as CSV."""
    with _reporting():
        from lattice.cli.outputs import export_folder

        export_folder(run, out, step or [], species or [], overwrite)


@app.command()
def chain(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path(
        "outputs/chain"
    ),
    ratio: Annotated[float, _option("Intermediate over basal mass, for the time series.")] = 10.0,
    upper_ratio: Annotated[
        float | None, _option("Top over intermediate. Default: the same.")
    ] = None,
    size: Annotated[int, _option("Cells along each side of the persistence domain.")] = 64,
    a: Annotated[float | None, _option("Metabolism over growth. Default: 0.2227.")] = None,
    y: Annotated[float | None, _option("Consumption over metabolism. Default: 8.")] = None,
    a_r: Annotated[float | None, _option("Or the allometric constant of growth,")] = None,
    a_x: Annotated[float | None, _option("of metabolism")] = None,
    a_y: Annotated[float | None, _option("and of consumption.")] = None,
    efficiency: Annotated[float | None, _option("On both links. Default: 0.85.")] = None,
    half_saturation: Annotated[float | None, _option("B0. Default: 0.5.")] = None,
    capacity: Annotated[float | None, _option("K. Default: 1.")] = None,
    threshold: Annotated[float | None, _option("Of extinction. Default: 1e-30.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Analyse the three-level food chain."""
    keys = {"a": a, "y": y, "a_r": a_r, "a_x": a_x, "a_y": a_y, "efficiency": efficiency}
    keys |= {"half_saturation": half_saturation, "capacity": capacity, "threshold": threshold}
    with _reporting():
        from lattice.cli.chain import analyse_chain

        analyse_chain(out, (ratio, upper_ratio), size, keys, overwrite)


@app.command()
def allometry(
    masses: Annotated[str | None, _option("In grams, as in 100,1e6.", "LIST")] = None,
    csv: Annotated[
        Path | None, _option("Write just the table of rates and densities.", "FILE")
    ] = None,
    growth: Annotated[str | None, _option("linear, saturating or proportional.", "FORM")] = None,
    survivorship: Annotated[bool, typer.Option("--survivorship", help="Add ageing.")] = False,
    predation: Annotated[
        float | None, _option("1 for a specialist, 0.37 a generalist.", "W")
    ] = None,
    harvest: Annotated[float | None, _option("Per second, at 100 kg.", "RATE")] = None,
    harvest_exponent: Annotated[float | None, _option("How it scales with mass.", "S")] = None,
    observed: Annotated[Path | None, _option("Grams, and individuals a m².", "FILE")] = None,
    out: Annotated[
        Path | None, _option("For figures and tables. Default: outputs/allometry.", "DIR")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any other key: constants.fecundity=3."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Analyse the consumer-resource model: density and fate from body mass."""
    keys = {"growth": growth, "survivorship": survivorship, "predation": predation}
    keys |= {"harvest": harvest, "harvest_exponent": harvest_exponent}
    with _reporting():
        from lattice.cli.allometry import analyse_allometry

        analyse_allometry(masses, csv, observed, out, keys, settings or [], overwrite)
