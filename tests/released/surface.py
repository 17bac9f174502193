"""Every name, argument, command, flag and key that users may write, a line each.

`python -m tests.released.surface` prints them.
"""

import inspect
import typing
from pathlib import Path

import typer

import lattice
from lattice.cli.app import app
from lattice.scenario.field_forms import FORMS
from models.consumer_resource.encounter import Encounter
from models.registry import RULES


def _arguments(name, function):
    """An argument that can be given by position must keep its place."""
    for place, given in enumerate(inspect.signature(function).parameters.values()):
        where = f" at {place}" * (given.kind is given.POSITIONAL_OR_KEYWORD)
        yield f"{name}({given.replace(annotation=given.empty, default=given.empty)}{where})"
        if isinstance(given.default, str | int | float | tuple | None):
            yield f"{name}({given.name} = {given.default!r})"


def _python():
    for name in lattice.__all__:
        value = getattr(lattice, name)
        yield f"lattice.{name}"
        if value not in (lattice.LatticeWarning, lattice.Scenario):  # whose keys come below
            yield from _arguments(name, value)
        own = [kind for kind in getattr(value, "__mro__", ()) if "lattice" in kind.__module__]
        for member, item in (pair for kind in own for pair in vars(kind).items()):
            if not member.startswith(("_", "model_")):
                yield f"{name}.{member}"
                if inspect.isfunction(item):
                    yield from _arguments(f"{name}.{member}", item)


def _commands():
    program = typer.main.get_command(app)
    for name, command in {"lattice": program, **program.commands}.items():
        yield f"$ {name}"
        for place, given in enumerate(command.params):
            if given.param_type_name == "argument":
                yield f"$ {name} <argument {place}>"
            else:
                yield from (f"$ {name} {flag}" for flag in given.opts)
                default = given.default
                spelt = default.as_posix() if isinstance(default, Path) else default
                yield f"$ {name} {given.opts[0]} = {spelt}"


def _within(annotation):
    yield annotation
    for part in typing.get_args(annotation):
        yield from _within(part)


def _keys(record, path):
    """Each key with its default and its choices. A field's forms are listed once."""

    for key, field in record.model_fields.items():
        yield f"{path}{key}"
        if isinstance(field.default, str | int | float):
            yield f"{path}{key} = {field.default!r}"
        for part in _within(field.annotation):
            if typing.get_origin(part) is typing.Literal:
                yield from (f"{path}{key} takes {word!r}" for word in typing.get_args(part))
            elif hasattr(part, "model_fields") and part not in FORMS and key != "model":
                yield from _keys(part, f"{path}{key}.")


def _scenario():

    yield from _keys(lattice.Scenario, "[] ")
    yield from _keys(Encounter, "[encounter] ")
    for name, rule in RULES.items():
        yield from _keys(rule, f"[model: {name}] ")
    for form in FORMS:
        yield from _keys(form, "[field] ")


def offered():
    return sorted({*_python(), *_commands(), *_scenario()})


if __name__ == "__main__":
    print("\n".join(offered()))
