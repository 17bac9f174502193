import os
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest

import lattice
from lattice.inputs.maps.samples import read_jacksboro
from tests.helpers import CONFIGS, SMALL, cli, write


def test_run_prints_progress_survivors_and_files():
    write("study/small.toml", SMALL)
    done = cli(
        "run",
        "study/small.toml",
        "--set",
        "species.moss.initial=0",
        "--set",
        "steps=20",
        "--set",
        "initial.abundance=99",
    )
    assert done.exit_code == 0
    assert "Step 20 of 20" in done.stderr
    for text in (
        "3 of 4 species survived",
        "Never present (1): moss",
        str(Path("outputs/small/maps.nc")),
    ):
        assert text in done.stdout
    assert "no births, so by inertia alone (2): hare, fox" in done.stdout
    assert matplotlib.image.imread("outputs/small/overview.png").std() > 0.1


def test_paths_are_relative_to_the_scenario():
    write("study/maps/k.csv", "1,2,3,4\n" * 3)
    write("study/a.toml", SMALL + "capacity = 'maps\\k.csv'\n[output]\nfolder = 'out'")
    assert cli("run", "study/a.toml").exit_code == 0
    assert Path("study/out/maps.nc").exists()


def test_names_stay_text():
    names = ["[/bold]", "$a_b^$", "_x:smile:"]
    write("a.toml", SMALL)
    done = cli("run", "a.toml", "--set", f"web.links=[{names[:2]}, {names[1:]}]")
    assert done.exit_code == 0
    assert all(done.stdout.count(name) >= 1 for name in names)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "b.toml"], "b.toml does not exist. Its folder has a.toml"),
        (["run", "a.tmol"], "Did you mean 'a.toml'?"),
        (["run", "a.toml", "--set", "steps"], "write it as key.path=value"),
        (["run", "a.toml", "--set", "model.scheme=binomal"], "a.toml: model.scheme = 'binomal'"),
        (["run", "a.toml", "--threads", "0"], "threads = 0"),
        (["run", "a.toml", "--out", "a.toml"], "cannot be the run's folder"),
        (["check", "bad.cfg"], "Write decimals with a point"),
        (["example", "dmeo"], "Did you mean 'demo'?"),
        (["web", "a.toml"], "a.toml, line"),
    ],
)
def test_a_mistake_gets_status_2_and_a_message(arguments, message):
    write("a.toml", SMALL)
    write("bad.cfg", SMALL + "capacity = 1,5\n")
    done = cli(*arguments)
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr


def test_check_gives_the_size_and_writes_nothing():
    done = cli("check", CONFIGS / "thirty.toml")
    for text in ("30 species, 48 links", "100 sites", "Memory", "Disk", "No faults"):
        assert text in done.stdout
    assert not list(Path().iterdir())


def test_check_names_the_options_that_are_on():
    refuge = 'interactions=[{kind = "refuge", from = "s1", to = ["s2", "s3"]}]'
    shown = " ".join(cli("check", CONFIGS / "enrichment.toml", "--set", refuge).stdout.split())
    assert "Allometry schneider Nutrients N, P Interactions 2 of refuge" in shown


@pytest.mark.parametrize("name", sorted(path.stem for path in CONFIGS.glob("*.toml")))
def test_each_example_is_listed_and_sound_when_copied_out(name):
    assert f"\n{name} " in "\n" + cli("example").stdout
    assert cli("example", name, "copy").exit_code == 0
    checked = cli("check", f"copy/{name}.toml")
    expected = ("Note: landscape.mask:", "Note: Under the self-organized rule, carnivores")
    expected += ("Note: landscape.axes.rain: strait_rain.asc was resampled",)
    expected += ("Note: landscape.connectivity: sample:jacksboro was resampled",) * (name == "herd")
    expected += ("Note: Movement is by cell",) * (name == "warming")
    expected += ("Note: Some runs move by distance and others by cell",) * (name == "hill")
    expected += ("Note: model.productivity has a mean of",) * (name == "clearing")
    expected += ("Note: [parameters] have no effect here",) * (name == "quota")
    assert checked.exit_code == 0
    assert [note for note in checked.stderr.splitlines() if not note.startswith(expected)] == []
    edited = write(f"copy/{name}.toml", "mine")
    assert cli("example", name, "copy").exit_code == 2
    assert edited.read_text() == "mine"


@pytest.mark.slow
def test_the_demo_sorts_its_plants_along_the_slopes():
    result = lattice.simulate(CONFIGS / "demo.toml", overrides={"steps": 40, "output.every": 40})
    assert (result.total[-1] > 0).all()
    plants = result.sortby("optimum").abundance[-1][result.sortby("optimum").trophic_level == 1]
    heights = [np.average(read_jacksboro().read(), weights=cells) for cells in plants.values]
    assert len(heights) == 5
    assert (np.diff(heights) < 0).all()


def test_the_trees_of_the_range_shift_cross_the_strait_before_their_herbivores():
    with pytest.warns(lattice.LatticeWarning, match="removes 582 sites|was resampled"):
        settled, last = lattice.simulate(CONFIGS / "range_shift.toml").abundance.sel(
            step=[100, 200]
        )
    middle, east = (settled.sel(x=x, y=100, method="nearest") for x in (70, 118))
    assert (east / middle).sel(species="vole").item() == pytest.approx(0.55, abs=0.05)
    coast = last.sel(x=15, y=195, method="nearest")
    assert coast.sel(species="oak") < coast.sel(species="birch") / 20
    beyond, isthmus = (last.sel(x=x, y=195, method="nearest") for x in (30, 115))
    assert beyond.sel(species="birch") > 2 * isthmus.sel(species="birch")
    assert beyond.sel(species="vole") < isthmus.sel(species="vole") / 100


@pytest.mark.slow
def test_fragments_hold_fewer_species_when_they_are_further_apart():
    keys = ({"landscape.cell_size": side} for side in (1, 10))
    near, far = (lattice.simulate(CONFIGS / "fragments.toml", overrides=own) for own in keys)
    assert far.occupancy[-1].sum() < near.occupancy[-1].sum()


def test_the_authors_nine_species_settle_near_55_110_and_55_predators():
    result = lattice.simulate(CONFIGS / "nine.toml")
    predators = result.total.sel(step=1000, species=["s1", "s5", "s9"]) / 100
    np.testing.assert_allclose(predators, [55, 110, 55], atol=1)


def test_web_describes_what_it_read():
    web = write("web.csv", "prey,predator\np,a\np,b\na,b\nb,a\nb,c\nc,c\n")
    lines = [" ".join(line.split()) for line in cli("web", web).stdout.splitlines()]
    assert lines == [
        "Web 4 species, 6 links",
        "Basal 1: p",
        "Top 1: c",
        "Connectance 0.375",
        "Levels 1 to 4.00, mean 2.75",
        "Cannibals 1: c",
        "Loop 2: a, b",
    ]


@pytest.mark.slow
def test_a_command_that_needs_no_dask_imports_none():
    write("a.toml", SMALL)
    cli("run", "a.toml")
    command = [sys.executable, "-X", "importtime", "-m", "lattice", "export", "outputs/a"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "xarray.core" in imported
    assert "dask.base" not in imported


def test_a_users_own_models_module_is_named():
    write("models.py", "")
    done = subprocess.run(
        [sys.executable, "-m", "lattice", "example"],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONSAFEPATH": ""},
    )
    assert done.returncode == 2
    assert "models.py hides the package `models`" in done.stderr


def test_an_export_that_a_new_run_outdates_is_named():
    write("a.toml", SMALL)
    assert "from before" not in cli("run", "a.toml").stderr
    cli("export", "outputs/a")
    assert "export is from before this run" in cli("run", "a.toml", "--overwrite").stderr
