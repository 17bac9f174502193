from datetime import date

import pytest

import lattice
from tests.helpers import CONFIGS, NO_MIGRATION, fault, run, z_score

WEST = [[1, 1, 0, 0]] * 3
#: A plant alone at its site is never born and never dies, so only disturbances change it.
STILL = {"web": {"chain": 1}, "migration": NO_MIGRATION, "output": {"every": 1}}


@pytest.mark.parametrize("factor", [0.3, 2.5])
def test_whole_individuals_are_multiplied_by_chance_and_once(factor):
    """Mean and variance within 4 standard errors."""
    pulse = {"step": 2, "multiply": {"abundance": factor}}
    keys = {"landscape": {"shape": [60, 60]}, "initial": {"abundance": 40}}
    result = run(steps=3, disturbances=[pulse], **keys, **STILL)
    start, before, after, later = result.abundance.values[:, 0]
    variance = 40 * (factor % 1) * (1 - factor % 1)
    assert (before == start).all() & (later == after).all()
    assert abs(z_score(after, 40 * factor, variance)) < 4
    assert abs(z_score((after - 40 * factor) ** 2, variance, 2 * variance**2)) < 4
    assert result.disturbed[2, 0] == (after - before).sum()


def test_a_removal_and_then_an_addition_where_and_for_whom_they_are_asked():
    events = [{"step": 1, "species": "s1", "where": WEST, "multiply": {"abundance": 0}, "add": 3}]
    result = run(disturbances=events, initial={"abundance": 8}, **STILL)
    assert result.abundance.values[1, 0, 0].tolist() == [3, 3, 8, 8]


@pytest.mark.parametrize("model", [{}, {"scheme": "individual"}, {"rule": "bioenergetic"}])
def test_a_multiplier_lasts_until_its_last_step(model):
    events = [{"step": 2, "until": 3, "species": ["grass"], "multiply": {"birth": 0}}]
    start = {"abundance": 0.1 if "rule" in model else 5}
    births = run(
        steps=4, model=model, initial=start, disturbances=events, output={"every": 1}
    ).births[1:]
    assert (births.sel(species="grass") > 0).values.tolist() == [True, False, False, True]
    assert (births.sel(species="moss") > 0).all()


def test_overlapping_multipliers_of_capacity_multiply():
    events = [
        {"step": 1, "where": WEST, "multiply": {"capacity": 0.5}},
        {"step": 1, "species": ["moss"], "multiply": {"capacity": 0.1}},
    ]
    keys = {"species": {"hare": {"initial": 0}, "fox": {"initial": 0}}, "initial": {"abundance": 5}}
    end = run(steps=200, disturbances=events, migration=NO_MIGRATION, **keys).abundance[-1, :, 0]
    assert end.sel(species=["grass", "moss"]).values.tolist() == [
        [1500, 1500, 3000, 3000],
        [150, 150, 300, 300],
    ]


def test_a_barrier_goes_up_for_one_species_and_comes_down():
    wall = {
        "step": 1,
        "until": 9,
        "species": ["grass"],
        "where": [[0, 1, 0]],
        "multiply": {"connectivity": 0},
    }
    keys = {
        "initial": {"abundance": [[500, 0, 0]]},
        "migration": {"diffusion": 0.3},
        "landscape": {},
    }
    beyond = (
        run(steps=14, disturbances=[wall], output={"every": 9}, **keys).abundance[:, :, 0, 2] > 0
    )
    assert beyond.sel(species=["grass", "moss"]).values.tolist() == [[0, 0], [0, 1], [1, 1]]


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (
            {"species": ["grass"], "multiply": {"natural_death": 2}},
            "`natural_death` means nothing for grass",
        ),
        ({"species": ["fox"], "multiply": {"capacity": 2}}, "`capacity` means nothing for fox"),
        ({"species": ["fox"], "multiply": {"predation": 2}}, "`predation` means nothing for fox"),
        (
            {"species": ["fxo"], "add": 1},
            "disturbances[1]: the web has no species 'fxo'. Did you mean 'fox'?",
        ),
        (
            {"multiply": {"births": 2}},
            "disturbances[1].multiply.births is not a key. Did you mean 'birth'?",
        ),
        ({"add": 0.5}, "0.5 is not a whole number"),
        ({"step": 2, "until": 1, "add": 1}, "`until` must not come before `step`"),
        ({"multiply": {"abundance": 1e30}}, "too large to hold"),
        ({}, "it does nothing"),
    ],
)
def test_faults(event, message):
    assert message in fault(disturbances=[{"step": 1} | event])


def test_predation_means_nothing_to_a_herbivore_that_nobody_hunts():
    keys = {
        "web": {"chain": 2},
        "species": {"s2": {"body_mass": 100}},
        "model": {"rule": "consumer-resource"},
    }
    assert "`predation` means nothing" in fault(
        disturbances=[{"step": 1, "multiply": {"predation": 2}}], **keys
    )


def test_the_shipped_invasion_starts_at_zero_and_spreads():
    mink = lattice.simulate(CONFIGS / "invasion.toml").occupancy.sel(species="mink")
    assert mink.sel(step=90) == 0 < mink.sel(step=100) < 0.1 < 0.9 < mink[-1]


def test_the_shipped_corridor_resettles_a_wood_that_a_road_cuts_off():
    def eastern_mice(passage):
        road = {"disturbances[3].multiply.connectivity": passage}
        return (
            lattice.simulate(CONFIGS / "corridor.toml", overrides=road)
            .abundance.sel(species="mouse")[-1, :, 40:]
            .sum()
        )

    assert eastern_mice(0) == 0 < eastern_mice(1)


def test_the_shipped_hunt_leaves_the_largest_only_in_the_refuge():
    result = lattice.simulate(CONFIGS / "hunting.toml")
    left = (result.abundance[-1] / result.abundance[0]).sel(species=["hare", "mammoth"])
    assert left[1].where(result.harvest == 0).median() > 0.9
    assert left[1, 0, 0] < 0.005
    keys = {"growth": "saturating", "survivorship": True}
    before, after = (
        lattice.ConsumerResourceModel(harvest=rate, **keys).steady_state(3e3).density.item()
        for rate in (1.2e-10, 1.2e-8)
    )
    # Under diffusion, the corner of a closed map holds a little less than a lone site.
    assert 0.98 < left[0, 0, 0] / (after / before) < 1


@pytest.mark.parametrize("rates", [{}, {"birth": 0.99}])
def test_a_lasting_cull_is_pointed_to_harvests(rates):
    table = {"step": 1, "multiply": {"abundance": 0.9} | rates}
    assert "[[harvests]]" in run(disturbances=[table | {"until": 9}]).attrs["notes"]
    assert "[[harvests]]" not in run(disturbances=[table]).attrs.get("notes", "")


@pytest.mark.parametrize(
    ("length", "first", "last", "steps"),
    [
        ("1 year", date(2003, 1, 1), date(2005, 1, 1), (4, 5)),
        ("1 year", "2002-06-30", "2004-12-31", (4, 5)),
        ("1 month", date(2000, 3, 1), 5, (3, 5)),
        ("10 days", "2000-01-01", "2000-03-01", (1, 6)),
    ],
)
def test_an_event_acts_in_the_steps_that_begin_between_its_dates(length, first, last, steps):
    def with_events(step, until):
        when = {"step": step, "until": until}
        lean = when | {"multiply": {"birth": 0.2, "abundance": 0.5}}
        keys = {"disturbances": [lean], "harvests": [when | {"rate": 0.1}]}
        return run(steps=8, start=2000, step_length=length, output={"every": 1}, **keys)

    dated, counted = with_events(first, last), with_events(*steps)
    assert dated.abundance.equals(counted.abundance)
    assert dated.attrs["scenario"] == counted.attrs["scenario"]
    assert ("begins with step 4, on 2003-01-01" in dated.attrs["notes"]) == (first == "2002-06-30")


@pytest.mark.parametrize(
    ("when", "dated", "message"),
    [
        ({"step": "2003-01-01"}, False, "needs a `start`"),
        ({"step": "1999-01-01"}, True, "comes before the scenario's `start`"),
        ({"step": "2003-02-30"}, True, "is no date in the proleptic_gregorian calendar"),
        ({"step": "2003"}, True, "a whole number, or a date such as"),
        ({"step": "2003-02-01", "until": "2003-11-01"}, True, "no step begins between"),
    ],
)
def test_an_event_with_an_impossible_date_is_refused(when, dated, message):
    keys = {"start": 2000, "step_length": "1 year"} if dated else {}
    assert message in fault(disturbances=[when | {"add": 1}], **keys)


def test_a_year_in_place_of_a_step_gets_a_note():
    keys = {"steps": 9, "start": 2000, "step_length": "1 year"}
    notes = run(harvests=[{"rate": 0.1, "until": 2005}], **keys).attrs["notes"]
    assert "harvests[1].until counts steps. For a date, write until = 2005-01-01." in notes


@pytest.mark.parametrize("left", [0, 1])
def test_a_barrier_that_shuts_walkers_in_gets_a_note(left):
    road = {"step": 1, "where": WEST, "multiply": {"connectivity": 0, "abundance": left}}
    keys = {
        "species": {"hare": {"walk_distance": 1}},
        "landscape": {"shape": [3, 4], "cell_size": 1},
    }
    notes = run(step_length="1 year", disturbances=[road], **keys).attrs["notes"]
    assert ("shuts in whoever lives in the barrier" in notes) == bool(left)
