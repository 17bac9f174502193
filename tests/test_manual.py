"""The manual's examples run, its links lead somewhere, and its reference is the schema's."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from itertools import pairwise
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import lattice
from lattice.movement.settings import MigrationSettings
from lattice.scenario import schema
from lattice.scenario.field_forms import FORMS
from models.bioenergetic.allometries import AllometricConstants
from models.bioenergetic.nutrients import NutrientSettings
from models.bioenergetic.temperature import ActivationEnergy, ThermalPeak
from models.consumer_resource.constants import Constants
from models.registry import RULES
from tests.helpers import CONFIGS, ROOT, cli, write

PAGES = sorted((ROOT / "docs").rglob("*.md"))
GALLERY = sorted((ROOT / "docs/gallery").glob("*.md"))
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.M | re.S)
TABLES = {
    "Top level": [schema.Scenario],
    "[web]": [schema.WebSettings],
    "ecopath": [schema.EcopathFiles],
    "niche and cascade": [schema.DrawnWeb],
    "ricker": [schema.RickerWeb],
    "[[interactions]]": [schema.InteractionSettings],
    "[species.NAME]": [schema.SpeciesSettings],
    "seasons": [schema.SeasonSettings],
    "niche.AXIS": [schema.NicheSettings],
    "[[links]]": [schema.LinkSettings],
    "[initial]": [schema.InitialSettings],
    "[landscape]": [schema.LandscapeSettings],
    "[landscape.cover]": [schema.CoverSettings],
    "[landscape.cover.classes.CODE]": [schema.ClassSettings],
    "A field as a table": FORMS,
    **{f"[model]: {name}": [rule] for name, rule in RULES.items()},
    "activation_energy": [ActivationEnergy],
    "thermal_peak": [ThermalPeak],
    "[model.nutrients.NAME]": [NutrientSettings],
    "[model.constants]: bioenergetic": [AllometricConstants],
    "[model.constants]: consumer-resource": [Constants],
    "[[zones]]": [schema.ZoneSettings],
    "[migration]": [MigrationSettings],
    "[[barriers]]": [schema.BarrierSettings],
    "[[disturbances]]": [schema.DisturbanceSettings],
    "multiply": [schema.Multipliers],
    "[[harvests]]": [schema.HarvestSettings],
    "[output]": [schema.OutputSettings],
    "output.regions": [schema.RegionSettings],
    "[sweep]": [schema.SweepSettings],
    "[sweep.sample]": [schema.SampleSettings],
}


def examples(page):
    """Files, `python` and `sh`, each with the `output` block that follows it, if it prints.

    Blocks marked `py` or `console` are not for running.
    """
    blocks = [*BLOCK.findall(page.read_text("utf-8")), ("", "", "")]
    for (language, title, text), (following, _, shown) in pairwise(blocks):
        runs = language in ("python", "sh")
        assert runs or following != "output", f"{page.name} has output of nothing that is run"
        if title or runs:
            yield language, title, text, shown if following == "output" else ""


def assert_prints(printed, shown):
    """`...` stands for any text."""
    assert shown.strip() != "...", "that would fit anything"
    printed = printed.replace(os.sep, "/")
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.OutputChecker().check_output(shown, printed, flags), f"It printed:\n{printed}"


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.stem
)
def test_examples_run_and_print_what_is_shown(page, capsys, monkeypatch):
    monkeypatch.setattr("lattice.sweeps.pool.thread_count", lambda _: 1)  # starting Dask is slow
    names, path = {}, f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, title, text, shown in examples(page):
        if title:
            write(title, text)
        elif language == "python":
            exec(text, names)
            assert_prints(capsys.readouterr().out, shown)
        elif all(line.startswith("lattice ") for line in text.splitlines()):
            results = [cli(*shlex.split(line, comments=True)[1:]) for line in text.splitlines()]
            assert not any(done.exit_code for done in results), results[-1].stderr
            assert_prints("".join(done.stdout for done in results), shown)
        elif shutil.which(text.split()[0], path=path) or os.environ.get("CI"):
            done = subprocess.run(
                ["bash", "-ec", text],
                env=os.environ | {"PATH": path},
                capture_output=True,
                text=True,
            )
            assert done.returncode == 0, done.stderr
            assert_prints(done.stdout, shown)


@pytest.mark.parametrize(
    "page", [page for page in GALLERY if page.stem != "index"], ids=lambda page: page.stem
)
def test_the_gallery_shows_the_shipped_scenarios(page):
    text = page.read_text("utf-8")
    name = re.search(r"lattice example (\w+)", text)[1]
    (shown,) = (block for language, _, block in BLOCK.findall(text) if language == "toml")
    assert shown in (CONFIGS / f"{name}.toml").read_text("utf-8")


@pytest.mark.slow
def test_the_notebook_runs_and_is_what_its_page_shows():
    assert "jupyter lab quota.ipynb" in cli("example", "quota").stdout
    notebook = NotebookClient(nbformat.read("quota.ipynb", 4), timeout=600).execute()
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    blocks = BLOCK.findall((ROOT / "docs/gallery/own-process.md").read_text("utf-8"))
    assert [c.source for c in cells] == [text[:-1] for kind, _, text in blocks if kind == "py"]
    shown = "... fixed quota 3100.0 1200.0 follows surveys 5000.0 1500.0"
    assert_prints(cells[1].outputs[-1].text, shown)
    assert "image/png" in cells[2].outputs[0].data


@pytest.mark.parametrize("heading", TABLES)
def test_the_reference_has_every_key_with_its_default(heading):
    sections = (ROOT / "docs/scenario.md").read_text("utf-8").split("\n## ")
    (section,) = (text for text in sections if text.replace("`", "").startswith(heading + "\n"))
    listed = {}
    for keys, defaults in re.findall(r"^\| (`.+?) \| (.+?) \|", section, re.M):
        values = [tomllib.loads(f"v = {text}")["v"] for text in re.findall("`(.+?)`", defaults)]
        names = re.findall("`(.+?)`", keys)
        listed |= dict(zip(names, values or [None] * len(names), strict=True))
    fields = {
        key: field for record in TABLES[heading] for key, field in record.model_fields.items()
    }
    plain = {
        k: f.default if isinstance(f.default, str | int | float) else None
        for k, f in fields.items()
    }
    near = {k: pytest.approx(v, rel=1e-8, abs=0) for k, v in plain.items() if isinstance(v, float)}
    assert listed == plain | near


def test_ci_installs_and_tests_as_the_readme_says():
    commands = re.findall("^python -m .+", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert [command.split()[2] for command in commands] == ["pip", "pytest"]
    assert all(f"\n{command}" in (ROOT / ".ci/run").read_text("utf-8") for command in commands)


def test_the_public_names_are_those_listed():
    text = (ROOT / "docs/python.md").read_text("utf-8").partition("## Python")[2]
    cells = " ".join(re.findall(r"^\| (`.+?) \|", text, re.M))
    assert sorted(re.findall("`(.+?)`", cells)) == sorted(lattice.__all__)


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall("^#+ (.+)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
