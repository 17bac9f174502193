"""The report in headless Chromium."""

import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image, ImageSequence
from playwright.sync_api import sync_playwright

import lattice
from lattice.figures.runs import draw_animation
from lattice.texts import number
from tests.helpers import NO_MIGRATION, cli, run, swept, write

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

        def open_report(folder, *options):
            assert cli("report", folder, *options).exit_code == 0
            alone = shutil.copy(Path(folder, "report/index.html"), "alone.html")
            page.goto(Path(alone).absolute().as_uri())
            if page.locator("#map").count():
                page.wait_for_selector("#map[data-species]")
            assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
            assert page.locator("b").count() == 0
            return page

        yield open_report
    assert troubles == []


def pixels(page):
    return page.evaluate("[...map.getContext('2d').getImageData(0, 0, map.width, map.height).data]")


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_richness_of_the_landscape_and_of_a_mean_site_go_by_their_own_names(visit):
    species = {"a": {"initial": [[5, 0]]}, "b": {"initial": [[0, 5]]}, "c": {"initial": 5}}
    web, apart = nx.empty_graph("abc", nx.DiGraph), {"connectivity": 0}
    run(folder="run", web=web, species=species, landscape=apart, model={"rule": "none"}).close()
    table = visit("run").locator("table", has_text="richness")
    found = dict(zip(*(table.locator(tag).all_inner_texts() for tag in ("th", "td")), strict=True))
    assert (found["richness of the landscape"], found["richness of a mean site"]) == ("3", "2")


@pytest.mark.slow
def test_a_sweep_leads_with_who_loses_and_maps_each_case_less_its_control(visit):
    long = "a case with a long name that goes on and on and on, "
    cases = {"control": {}, NAMES[0]: {"initial.abundance": [[2, 8, 4]]}}
    cases |= {long + end: {"initial.abundance": 4} for end in ("and on", "and ends")}
    keys = {"model": {"rule": "none"}, "initial": {"abundance": 4}, "migration": NO_MIGRATION}
    swept({"cases": cases}, "sweep", web=WEB, landscape={"shape": [1, 3], "cell_size": 3}, **keys)
    page = visit("sweep", "--format", "svg")
    assert page.locator("h2").first.text_content() == "Who gains and who loses"
    assert (
        f"{NAMES[0]} — Gaining: {NAMES[2]} (+16.7%)" in page.locator(".lead").first.text_content()
    )
    assert page.locator("#case option").all_text_contents() == list(cases)
    assert page.get_attribute("#map", "data-kind") == "changes"
    loss, gain, none = np.reshape(pixels(page), (3, 4))[:, :3].tolist()
    shades = colormaps["RdBu"]([0.25, 1.0], bytes=True)[:, :3].tolist()
    assert ([loss, gain], none) == (shades, [255] * 3)
    assert page.text_content("#peak") == "+4 model units at a site"
    page.uncheck("#less")
    page.wait_for_selector("#map[data-kind='amounts']")
    assert pixels(page)[4:7] == [253, 231, 36]
    page.select_option("#case", "0")
    page.wait_for_selector("#map[data-case='0']")
    assert page.is_disabled("#less")
    assert page.text_content("#marks text") == "2 km"
    bar, whole = (page.locator(own).bounding_box()["width"] for own in ("#marks .bar", "#map"))
    assert bar / whole == pytest.approx(2 / 9, abs=0.02)
    texts = list(ElementTree.parse("sweep/report/changes.svg").getroot().itertext())
    assert set(NAMES[:3]) < set(texts)
    assert any(text.endswith("and ends") for text in texts)


@pytest.mark.slow
def test_a_network_has_its_links_and_marks_come_at_their_dates(visit):
    release = {"step": 3, "species": NAMES[0], "add": {"sites": {NAMES[1]: 5}, "other": 0}}
    keys = {"start": 2000, "step_length": "1 year", "steps": 6, "output": {"every": 1}}
    network = {"network": nx.path_graph(NAMES)}
    run(folder="run", web=WEB, landscape=network, disturbances=[release], **keys).close()
    page = visit("run")
    assert page.evaluate("data.siteLinks") == [
        page.evaluate(f"data.sites.slice({n}, {n + 2})") for n in range(3)
    ]
    assert page.text_content("#key") == f"★release of {NAMES[0]}"
    assert "2004" in page.locator("#series text").all_text_contents()
    page.locator("#time").fill("1")
    assert (page.text_content("#moment"), page.text_content("#key")) == ("2001-01-01 (step 1)", "")
    values = [0, 1e-7, -2.345e-5, 0.00012345, 0.5, 12.34, 999.6, 1234567.8, 1e12, 4.56e20]
    assert page.evaluate("(all) => all.map((v) => spell(v))", values) == list(map(number, values))


@pytest.mark.slow
def test_a_sampled_sweep_has_its_sensitivity_and_its_calibration(visit):
    ranges = {"initial.abundance": [1, 9], "landscape.capacity": {"whole": [5, 9]}}
    table = {"sample": {"method": "sobol", "count": 4, "ranges": ranges}, "keep": "summary"}
    table["cases"] = {"control": {}, "culled": {"harvests": [{"rate": 1}]}}
    swept(table, "sweep", web=WEB, model={"rule": "none"})
    counts = write("counts.csv", f"species,count\n{NAMES[0]},60")
    page = visit("sweep", "--observed", counts)
    assert page.locator("h2").all_text_contents()[1:3] == ["Calibration", "Sensitivity"]
    assert "-63.2%" in page.locator("td").all_text_contents()
    drawn = {path.stem for path in Path("sweep/report").glob("*.png")}
    assert {"calibration", "sensitivity", "sensitivity_of_changes"} < drawn


@pytest.mark.slow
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
