"""A run that is taken a step at a time, looked at and changed."""

import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lattice
from lattice import LatticeError, Simulation
from tests.helpers import NO_MIGRATION, geotiff, outside, run, scenario

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")

COAST = np.array([[np.nan, 50, 60, 70], [40, 50, 60, 70], [40, 50, 60, np.nan]])
LAND = np.isfinite(COAST)
KEYS = scenario(steps=12, landscape={"capacity": COAST}, output={"every": 3})
STOCHASTIC = {"rule": "bioenergetic", "scheme": "stochastic", "individuals_per_biomass": 7}


def hares(sim):
    return sim.abundance.sel(species="hare")


def test_what_is_seen_on_the_way_is_what_is_recorded():
    capacity = {"file": geotiff("k.tif", COAST), "trend": 2}
    keys = KEYS | {"start": "2001-01-31", "step_length": "1 month"}
    keys |= {"landscape": {"capacity": capacity}}
    whole = lattice.simulate(keys)
    with Simulation(keys) as sim:
        for step in (0, 3, 6):
            record = whole.sel(step=step)
            assert (sim.step, sim.steps, sim.time) == (step, 12, record.time.item())
            record = record.drop_vars(["time", "step"])
            xr.testing.assert_identical(sim.abundance, record.abundance)
            xr.testing.assert_equal(sim.fields, record[["capacity", "connectivity"]])
            sim.abundance[...], sim.fields["capacity"][...] = 0, 0  # these are copies
            sim.advance(3)
        xr.testing.assert_equal(sim.records(), whole.isel(time=slice(4)))
        sim.records().abundance[...] = 0
        assert sim.records().attrs["status"] == "unfinished"
        xr.testing.assert_equal(sim.finish(), whole)
    assert Simulation(KEYS).time is None


def test_a_folder_is_readable_on_the_way_and_whole_at_the_end():
    whole = lattice.simulate(KEYS)
    with Simulation(KEYS, "run") as sim:
        sim.advance(7)
        xr.testing.assert_equal(sim.records(), whole.isel(time=slice(3)))
    with Simulation(KEYS, "run", resume=True) as sim:
        assert sim.step == 7
        xr.testing.assert_equal(sim.finish(), whole)
    assert Path("run/overview.png").is_file()
    with Simulation(KEYS, "run", resume=True) as sim:
        np.testing.assert_array_equal(sim.abundance, whole.abundance[-1])


@pytest.mark.parametrize("steps", [-1, 1.5, True, "3", 13])
def test_a_wrong_number_of_steps_takes_none(steps):
    with Simulation(KEYS) as sim:
        with pytest.raises(LatticeError, match=r"whole number of steps|12 steps left"):
            sim.advance(steps)
        assert sim.step == 0


def test_a_closed_run_takes_no_step_and_no_value():
    (sim := Simulation(KEYS)).close()
    for call in (sim.advance, sim.finish, lambda: sim.set_field("capacity", 1)):
        with pytest.raises(LatticeError, match="is closed"):
            call()


def test_a_step_that_fails_half_way_closes_the_run():
    sim = Simulation(KEYS | {"steps": 1}, "run", overrides={"migration.limit": False})
    sim.set_abundance("grass", 2**31 - 1)
    sim.set_abundance("hare", np.where(COAST == 40, 2**30, 0))
    with pytest.raises(LatticeError, match="too many for the format"):
        sim.advance()
    with pytest.raises(LatticeError, match="is closed"):
        sim.finish()
    assert lattice.open_run("run").step.values.tolist() == [0]


def test_ctrl_c_leaves_a_whole_step_from_which_to_go_on():
    def press(sim):
        if sim.step == 4:
            signal.raise_signal(signal.SIGINT)

    with Simulation(KEYS, processes=[press]) as sim:
        with pytest.raises(KeyboardInterrupt):
            sim.finish()
        assert sim.step == 4
        xr.testing.assert_equal(sim.finish(), lattice.simulate(KEYS))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_an_abundance_takes_every_form_of_a_field(monkeypatch):
    wanted = np.arange(12.0).reshape(3, 4)
    sim = Simulation(KEYS | {"landscape": {"capacity": geotiff("k.tif", COAST)}})
    labelled = hares(sim).copy(data=wanted)
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    for value in (
        wanted,
        wanted.astype(int).tolist(),
        np.ma.masked_array(wanted, ~LAND),
        labelled,
        labelled.T,
        labelled.sortby("y"),
        labelled.expand_dims("species"),
        Path(geotiff("n.tif", wanted)),
        {"file": geotiff("half.tif", wanted / 2), "scale": 2},
    ):
        sim.set_abundance("hare", 0)
        sim.set_abundance("hare", value)
        np.testing.assert_array_equal(hares(sim), np.where(LAND, wanted, np.nan))
    sim.set_abundance(hares(sim).species, hares(sim).max())
    assert set(hares(sim).values[LAND]) == {10}
    sim.set_abundance("hare", {"uniform": [3, 4]})
    assert set(hares(sim).values[LAND]) == {3, 4}


def test_patches_are_matched_by_name():
    sim = Simulation(KEYS | {"landscape": {"network": nx.path_graph("abc")}})
    for value in (
        [1, 2, 3],
        xr.DataArray([3, 1, 2], {"site": ["c", "a", "b"]}),
        {"sites": {"c": 3, "b": 2}, "other": 1},
    ):
        sim.set_abundance("hare", 0)
        sim.set_abundance("hare", value)
        assert hares(sim).to_series().to_dict() == {"a": 1, "b": 2, "c": 3}


@pytest.mark.parametrize(
    ("method", "name", "value", "message"),
    [
        ("abundance", "hare", -1, "-1 at row 1, column 2 .* is too low"),
        ("abundance", "hare", np.where(COAST == 60, np.nan, 1), "NaN at row 1, column 3"),
        ("abundance", "hare", np.nan, "use a number"),
        ("abundance", "hare", None, "use a number"),
        ("abundance", "hare", COAST + np.inf, "inf at row 1, column 2 .* is too large"),
        ("abundance", "hare", 2**31, "is too large"),
        ("abundance", "hare", COAST / 4, "12.5 at .* is not a whole number of individuals"),
        ("abundance", "hare", COAST.T, "it has 4 rows and 3 columns, but the landscape has 3 rows"),
        ("abundance", "hare", np.ones(12), "write rows of numbers"),
        ("abundance", "hare", np.ones((4, 3, 4)), "write rows of numbers"),
        ("abundance", "hare", xr.DataArray(np.ones((2, 3, 4)), dims=["species", *"yx"]), "`sel`"),
        ("abundance", "hare", "none.tif", "none.tif does not exist"),
        ("abundance", "hare", {"value": 1, "trend": 1}, "cannot change in time"),
        ("abundance", "haer", 1, "no species 'haer'. Did you mean 'hare'"),
        ("abundance", ["hare"], 1, "give one name"),
        ("field", "capacity", -1, "is too low"),
        ("field", "capacity", COAST[::-1], "NaN at row 1, column 4"),
        ("field", "connectivity", 2, "Use at most 1"),
        ("field", "environment", 2, "no field 'environment'"),
    ],
)
def test_a_bad_value_is_an_error_that_changes_nothing(method, name, value, message):
    with Simulation(KEYS) as sim:
        sim.advance(2)
        with pytest.raises(LatticeError, match=f"set_{method}.*{message}"):
            getattr(sim, f"set_{method}")(name, value)
        xr.testing.assert_equal(sim.finish(), lattice.simulate(KEYS))


def test_biomass_that_counts_individuals_must_be_whole_ones():
    sim = Simulation(KEYS | {"model": STOCHASTIC})
    sim.set_abundance("hare", hares(sim) * 0 + 1 / 7 + 3 / 7)
    assert set(hares(sim).values[LAND]) == {4 / 7}
    with pytest.raises(LatticeError, match=r"3\.5 at .* a multiple of 1 / 7"):
        sim.set_abundance("hare", 0.5)


def test_each_zone_takes_what_it_can_hold():
    lake, model = COAST > 55, {"rule": "bioenergetic", "individuals_per_biomass": 5}
    zone = {"where": lake, "model": model, "web": {"links": [["grass", "hare"]]}}
    sim = Simulation(KEYS | {"zones": [zone]})
    sim.set_abundance("hare", np.where(lake, 0.5, 2))
    sim.set_abundance("fox", 3)
    np.testing.assert_array_equal(hares(sim).values[LAND], np.where(lake, 0.5, 2)[LAND])
    np.testing.assert_array_equal(sim.abundance.sel(species="fox").values[LAND], 3 * ~lake[LAND])
    with pytest.raises(LatticeError, match="not a whole number"):
        sim.set_abundance("hare", 0.5)
    with pytest.warns(lattice.LatticeWarning, match="lies in zones that ignore it"):
        sim.set_abundance("fox", lake * 3)


@pytest.mark.parametrize("name", ["capacity", "connectivity", "environment"])
@pytest.mark.parametrize("folder", [None, "run"])
def test_a_field_that_is_set_acts_and_is_stored_like_a_layer_in_time(name, folder):
    first, later = np.where(LAND, 1.0, np.nan), COAST / 100
    first, later = (first * 50, later * 40) if name == "capacity" else (first, later)
    layers = xr.DataArray([first, later, later], dims=("time", "y", "x"))
    keys = KEYS | {"species": {"hare": {"optimum": 1, "tolerance": 0.2}}}
    keys |= {"migration": {"diffusion": 0.2}}
    planned = run(**keys | {"landscape": {name: {"file": layers, "steps_per_layer": 4}}})
    with Simulation(keys | {"landscape": {name: first}}, folder) as sim:
        sim.advance(4)
        sim.set_field(name, later)
        np.testing.assert_array_equal(sim.fields[name], later)
        sim.advance(5)
        xr.testing.assert_equal(sim.records(), planned.isel(time=slice(4)))
        result = sim.finish()
    xr.testing.assert_equal(result, planned)
    xr.testing.assert_equal(lattice.measures(result), lattice.measures(planned))
    if folder:
        assert outside("cdo", "-s", "ntime", "run/habitat.nc").split() == ["5"]


def test_a_field_that_is_set_no_longer_follows_its_trend():
    landscape = {"shape": [1, 1], "environment": {"value": 0, "trend": 1}}
    with Simulation(KEYS | {"landscape": landscape}) as sim:
        sim.advance(4)
        sim.set_field("environment", -5)
        assert sim.finish().environment.values.ravel().tolist() == [0, 3, -5, -5, -5]


def test_a_rules_own_field_is_set_where_that_rule_holds():
    keys = KEYS | {"web": {"chain": 2}, "species": {"s2": {"body_mass": 100}}}
    model = {"rule": "consumer-resource", "individuals_per_biomass": 10}
    keys |= {"zones": [{"where": COAST > 55, "model": model}], "migration": NO_MIGRATION}
    planned = lattice.simulate(keys, overrides={"zones[1].model.harvest": 1e-8})
    with Simulation(keys) as sim:
        sim.set_field("harvest", sim.fields.harvest + 1e-8)
        np.testing.assert_array_equal(sim.fields.harvest, planned.harvest)
        xr.testing.assert_equal(sim.finish().abundance, planned.abundance)
    assert not planned.abundance.equals(lattice.simulate(keys).abundance)


@pytest.mark.parametrize("stop", [3, 4])
@pytest.mark.parametrize("finished_before", [False, True])
def test_what_is_set_last_is_there_when_the_run_goes_on(stop, finished_before):
    def edit(sim):
        sim.advance(stop - sim.step)
        sim.set_abundance("hare", 33)
        sim.set_field("capacity", 20)

    if finished_before:
        lattice.simulate(KEYS | {"steps": stop}, "run").close()
    with (
        Simulation(KEYS | {"steps": stop}, "run", resume=True) as sim,
        pytest.warns(lattice.LatticeWarning, match="no step is left"),
    ):
        edit(sim)
    with pytest.warns(lattice.LatticeWarning, match=f"set by hand after step {stop}"):
        resumed = lattice.simulate(KEYS, "run", resume=True)
    with Simulation(KEYS) as unbroken:
        edit(unbroken)
        xr.testing.assert_equal(resumed, unbroken.finish())


def test_a_notebook_gets_a_summary_in_which_names_stay_text():
    def cull(sim):
        sim.set_abundance("<b>$hare$</b>", np.where(COAST == 40, 1500, 0))

    keys = KEYS | {"start": 2001, "step_length": "1 year", "model": {"rule": "none"}}
    keys |= {"web": {"links": [["grass", "<b>$hare$</b>"]]}, "migration": NO_MIGRATION}
    with Simulation(keys, processes=[cull]) as sim:
        sim.advance(2)
        page = ElementTree.fromstring(sim._repr_html_().replace("<br>", " "))
    rows = [[cell.text for cell in row] for row in page.iter("tr")]
    assert ["<b>$hare$</b>", "3,000", "2"] in rows
    assert ["capacity", "40", "70"] in rows
    for fact in ("at step 2 of 12, 2003-01-01", "10 sites on 3 × 4 cells", "Processes: cull"):
        assert fact in "".join(page.itertext())
    assert repr(sim).endswith("(no local rule), at step 2 of 12, 2003-01-01, closed>")


def test_a_run_stays_in_its_folder_when_the_directory_changes(monkeypatch, tmp_path):
    lattice.simulate(KEYS | {"seed": 2}, "figures/run").close()
    sim = Simulation(KEYS, "run")
    sim.advance(7)
    monkeypatch.chdir("figures")
    xr.testing.assert_equal(sim.finish(), lattice.simulate(KEYS))
    assert (tmp_path / "run/overview.png").is_file()


@pytest.mark.slow
def test_a_run_that_nobody_closes_keeps_its_steps():
    sim = Simulation(KEYS, "run")
    sim.advance(7)
    with pytest.raises(LatticeError, match="`close` it first"):
        Simulation(KEYS, "run", resume=True)
    del sim
    assert Simulation(KEYS, "run", resume=True).step == 7

    program = (
        f"import lattice; sim = lattice.Simulation({scenario(steps=30)}, 'a'); sim.advance(25)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
    assert xr.load_dataset("a/community.nc").step.values.tolist() == [0, 10, 20]


def test_pandas_objects_are_placed_by_their_labels():
    sim = Simulation(KEYS | {"landscape": {"network": nx.Graph([(2, 0), (0, 1), (1, 3)])}})
    for index in (pd.RangeIndex(4, name="site"), pd.Index([0, 1, 2, 3])):
        for value in (series := pd.Series([5, 6, 7, 8], index), series.to_xarray()):
            sim.set_abundance("hare", value)
            assert hares(sim).values.tolist() == [7, 5, 6, 8]
    with pytest.raises(LatticeError, match="could count the rows or name the sites"):
        sim.set_abundance("hare", pd.Series([5, 6, 7, 8]))
    with pytest.raises(LatticeError, match="give one column"):
        sim.set_abundance("hare", series.to_frame())
    network = {"network": nx.Graph([(3, 1), (1, 2)]), "capacity": pd.Series([5, 6, 7], range(1, 4))}
    assert run(landscape=network).capacity.values.tolist() == [7, 5, 6]

    sim, wanted = Simulation(scenario(landscape={"shape": [3, 3]})), np.arange(9).reshape(3, 3)
    table = hares(sim).copy(data=wanted).to_pandas()
    for value in (table.sort_index(), table.T, pd.DataFrame(wanted)):
        sim.set_abundance("hare", 0)
        sim.set_abundance("hare", value)
        np.testing.assert_array_equal(hares(sim), wanted)


@pytest.mark.slow
def test_a_program_that_ends_while_a_thread_is_within_a_step_saves_no_half_step():
    """So does a worker that is shut down."""
    keys = scenario(steps=50, model={"rule": "none"}, migration=NO_MIGRATION)
    keys |= {"initial": {"abundance": 0}}
    program = f"""if True:
        import threading, lattice
        from lattice.engine import simulation

        within, ending, close = threading.Event(), threading.Event(), simulation._close
        simulation._close = lambda *given: ending.set() or close(*given)

        def count(sim):
            sim.set_abundance("hare", sim.abundance.sel(species="hare") + 1)
            if sim.step == 2:
                within.set()
                ending.wait()
            sim.set_abundance("fox", sim.abundance.sel(species="fox") + 1)

        sim = lattice.Simulation({keys}, "run", processes=[count], threads=1)
        threading.Thread(target=sim.finish, daemon=True).start()
        within.wait()
    """
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)

    def count(sim):
        pass

    with Simulation(keys, "run", processes=[count], resume=True) as sim:
        assert set(sim.abundance.sel(species=["hare", "fox"]).values.flat) == {sim.step} != {0}
