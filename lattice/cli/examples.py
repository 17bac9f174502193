"""`lattice example`."""

import shlex
import shutil
from pathlib import Path

import typer

from lattice.errors import LatticeError, suggest
from lattice.folders import entries
from lattice.installation import examples_folder


def _examples() -> dict[str, Path]:
    return {path.stem: path for path in entries(examples_folder(), "*.toml")}


def list_examples() -> None:
    """Print each scenario's name and the comment on its first line."""
    examples = _examples()
    width = max(map(len, examples)) + 2
    for name, path in examples.items():
        first_line = path.read_text(encoding="utf-8").partition("\n")[0]
        typer.echo(f"{name:<{width}}{first_line.lstrip('# ')}")
    typer.echo("\nCopy one with `lattice example NAME [DIR]`.")


def copy_example(name: str, folder: Path) -> None:
    """Copy a scenario and the files that it names. A file that differs is never replaced."""
    examples = _examples()
    name = name.removesuffix(".toml")
    if name not in examples:
        raise LatticeError(f"There is no example {name!r}. {suggest(name, examples)}")
    scenario = examples[name]
    text = scenario.read_text(encoding="utf-8")
    named = [path for path in sorted(scenario.parent.iterdir()) if f'"{path.name}"' in text]
    files = [scenario, *named]
    missing = [file for file in files if not (folder / file.name).exists()]
    for file in set(files) - set(missing):
        copy = folder / file.name
        if not copy.is_file() or copy.read_bytes() != file.read_bytes():
            raise LatticeError(
                f"{copy} exists and differs from the example. Choose another folder."
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in missing:
            shutil.copyfile(file, folder / file.name)
    except OSError as error:
        raise LatticeError(f"Cannot copy to {folder}: {error.strerror}.") from None
    typer.echo(f"Copied {', '.join(file.name for file in files)}. Run it with:")
    notebook = scenario.with_suffix(".ipynb")
    if notebook in files:
        typer.echo(f"  jupyter lab {shlex.quote(str(folder / notebook.name))}")
    else:
        verb = "sweep" if "\n[sweep" in text else "run"
        typer.echo(f"  lattice {verb} {shlex.quote(str(folder / scenario.name))}")
