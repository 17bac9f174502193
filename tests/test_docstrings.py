"""Every public name explains its arguments and its result, and has an example that runs."""

import doctest
import inspect
import pydoc
import re

import matplotlib
import pytest

import lattice
from tests.helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")

CLASSES = [name for name in lattice.__all__ if inspect.isclass(getattr(lattice, name))]


def members(name):
    """The public methods and properties that we gave a class."""
    kinds = reversed(getattr(getattr(lattice, name), "__mro__", ()))
    return {
        f"{name}.{member}": item
        for kind in kinds
        if kind.__module__.startswith("lattice.")
        for member, item in vars(kind).items()
        if not member.startswith("_") and (inspect.isfunction(item) or isinstance(item, property))
    }


PUBLIC = {name: getattr(lattice, name) for name in lattice.__all__}
PUBLIC |= {member: item for name in CLASSES for member, item in members(name).items()}


def text_of(name):
    """Its own docstring, never an inherited one."""
    return inspect.cleandoc(PUBLIC[name].__doc__ or "")


def section(name, heading):
    found = re.search(rf"^{heading}:\n((?: .*\n|\n)+)", text_of(name) + "\n", re.M)
    return found[1] if found else ""


def arguments(item):
    if item is lattice.LatticeWarning:  # which takes whatever Python's warnings do
        return []
    given = inspect.signature(item).parameters.values()
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return [stars.get(own.kind, "") + own.name for own in given if own.name != "self"]


def help_of(name):
    return pydoc.render_doc(PUBLIC[name], renderer=pydoc.plaintext)


@pytest.mark.parametrize("name", lattice.__all__)
def test_the_examples_print_what_is_shown(name):
    matplotlib.use("Agg")
    runner, report = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS), []
    for own in (name, *members(name)):
        test = doctest.DocTestParser().get_doctest(text_of(own), {"lattice": lattice}, own, None, 0)
        runner.run(test, out=report.append)
    assert not runner.failures, "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete(name):
    item, (summary, *rest) = PUBLIC[name], text_of(name).split("\n")
    assert summary.endswith((".", "?"))
    assert rest[:1] in ([], [""]), "The summary is one line."
    if isinstance(item, property):
        return
    assert re.findall(r"^    (\S.*?):", section(name, "Args"), re.M) == arguments(item)
    if inspect.isfunction(item):
        returns = inspect.signature(item).return_annotation not in (None, "None")
        assert bool(section(name, "Returns")) == returns
    owner, _, method = name.partition(".")
    shared = method and f".{method}(" in section(owner, "Examples")
    assert shared or ">>> " in section(name, "Examples")


def test_the_help_of_a_scenario_is_short_and_names_every_key():
    text = help_of("Scenario")
    assert len(text.splitlines()) <= 50
    assert "Scenario(**keys" in text
    assert "model_" not in text
    assert [key for key in lattice.Scenario.model_fields if f"`{key}`" not in text] == []


def test_a_scenario_keeps_what_its_help_hides():
    scenario = lattice.Scenario(steps=3, web={"chain": 2})
    assert scenario.model_dump(include={"steps"}) == {"steps": 3}
    assert scenario.model_copy(update={"steps": 4}).steps == 4
    assert "steps" in dir(scenario)
    assert list(inspect.signature(lattice.Scenario).parameters) == ["keys"]


@pytest.mark.parametrize("name", CLASSES)
def test_help_spells_out_no_long_type_or_default(name):
    assert not re.search(r"_SupportsArray|_NestedSequence|= ?array\(", help_of(name))


def test_the_page_of_the_api_has_every_name_once():
    listed = re.findall(r"^::: lattice\.(\S+)", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(lattice.__all__)
