"""The report in headless Chromium."""

import os
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from PIL import Image, ImageSequence
from playwright.sync_api import sync_playwright

import lattice
from lattice.figures.runs import draw_animation
from tests.helpers import cli, run, scenario

NAMES = ["<b>x</b>", "=1+1", "$a_b$", "</script><script>alert(1)</script>"]
WEB = {"links": [NAMES[:2], NAMES[1:3], [NAMES[3], NAMES[1]]]}


@pytest.fixture
def visit():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("chromium is not installed")
    troubles = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
        page.on("pageerror", troubles.append)
        page.on("dialog", lambda dialog: troubles.append(dialog.dismiss()))
        page.on(
            "request",
            lambda r: r.url.startswith(("file:", "data:", "blob:")) or troubles.append(r.url),
        )

        def open_report(folder):
            assert cli("report", folder).exit_code == 0
            alone = shutil.copy(Path(folder, "report/index.html"), "alone.html")
            page.goto(Path(alone).absolute().as_uri())
            page.wait_for_selector("#map[data-species]")
            assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
            assert page.locator("b").count() == 0
            return page

        yield open_report
    assert troubles == []


def pixels(page):
    return page.evaluate("[...map.getContext('2d').getImageData(0, 0, map.width, map.height).data]")


def test_the_picker_and_the_slider_show_each_map_and_names_stay_text(visit):
    species = {NAMES[2]: {"initial": [[0, 8], [0, 0]]}}
    run(
        folder="run",
        steps=20,
        web=WEB,
        species=species,
        landscape={"capacity": [[9, 9], [9, np.nan]]},
    ).close()
    page = visit("run")
    assert sorted(page.locator("#species option").all_text_contents()) == sorted(NAMES)
    assert set(NAMES) < set(page.locator("td").all_text_contents())
    page.select_option("#species", label=NAMES[2])
    page.wait_for_selector("#map[data-species='2']")
    page.locator("#time").fill("0")
    assert page.text_content("#moment") == "step 0"
    white, brightest, grey = [255] * 4, [253, 231, 36, 255], [217, 217, 217, 255]
    assert pixels(page) == [*white, *brightest, *white, *grey]
    page.locator("#web circle").first.click()
    page.wait_for_selector("#map[data-species='0']")
    assert page.text_content("#diet").startswith("<b>x</b> eats 0 species")
    assert Image.open("run/report/animation.gif").n_frames == 3


def test_each_frame_of_the_animation_shows_its_own_record_alone():
    def frames(every):
        keys = {"steps": 2, "output": {"every": every}, "model": {"rule": "none"}}
        halved = [{"step": step, "multiply": {"abundance": 0.5}} for step in (1, 2)]
        draw_animation(run(disturbances=halved, **keys), Path("a.gif"))
        return [
            np.array(frame.convert("RGB"))
            for frame in ImageSequence.all_frames(Image.open("a.gif"))
        ]

    (first, _, after_two), (_, after_one) = frames(1), frames(2)
    np.testing.assert_array_equal(after_two, after_one)
    assert (first != after_one).any(axis=2).mean() > 0.2


def test_the_richness_of_the_landscape_and_of_a_mean_site_go_by_their_own_names(visit):
    species = {"a": {"initial": [[5, 0]]}, "b": {"initial": [[0, 5]]}, "c": {"initial": 5}}
    web, apart = nx.empty_graph("abc", nx.DiGraph), {"connectivity": 0}
    run(folder="run", web=web, species=species, landscape=apart, model={"rule": "none"}).close()
    table = visit("run").locator("table", has_text="richness")
    found = dict(zip(*(table.locator(tag).all_inner_texts() for tag in ("th", "td")), strict=True))
    assert (found["richness of the landscape"], found["richness of a mean site"]) == ("3", "2")


def test_a_sweep_on_a_network(visit):
    table = {"replicates": 3, "cases": {"control": {}, NAMES[0]: {"landscape.capacity": 5}}}
    keys = scenario(steps=20, web=WEB, landscape={"network": nx.path_graph(NAMES)}, sweep=table)
    lattice.sweep(keys, "sweep", workers=1)
    page = visit("sweep")
    assert "Paired differences from case = control" in page.text_content("main")
    # As a case in two tables and in each species' row, and once as a species.
    assert page.locator("td").all_text_contents().count(NAMES[0]) == 2 + len(NAMES) + 1
    assert {"differences.png", "measures.png", "totals.png", "web.png"} < {
        p.name for p in Path("sweep/report").iterdir()
    }


def test_the_page_is_under_20_mb_for_586_species_of_pure_noise(visit):
    web, start = lattice.cascade_web(586, 0.0116, seed=1), {"abundance": {"uniform": [0, 2000]}}
    run(
        folder="run",
        steps=6,
        web=web,
        initial=start,
        landscape={"shape": [52, 52]},
        output={"every": 1},
    ).close()
    assert visit("run").locator("#species option").count() == 586
    assert Path("run/report/index.html").stat().st_size < 20e6
