"""Journeys, barriers, ranges and flows on random landscapes, against their plain statements."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import last_map, moved
from tests.lattice.movement.test_walks import SHAPES, random_walk
from tests.plain.barriers import Tally, cuts_by_face, walked
from tests.plain.journeys import Journey

DAYS = 146  # of a step of `random_walk`


def random_move(seed, whole, travels, shapes=SHAPES[:-1]):
    """The start, the keys of a run, and a function that gives its plain result."""
    start, keys, walk = random_walk(seed, whole, shapes)
    random, shape = np.random.default_rng([seed, 1]), start.shape
    inside = keys["landscape"]["mask"]
    barriers = []
    for _ in range(random.integers(0, 4)):
        resistance = random.choice([0, 0.5, 8, np.inf]).item()
        table = {
            "line": (random.uniform(-0.2, 1.2, (random.integers(2, 5), 2)) * shape[::-1]).tolist(),
            "resistance": resistance,
            "mortality": random.choice([0, 0.3, 1]).item() if resistance else 0,
        }
        cut = cuts_by_face([table], shape, walk.joined)
        if any((inside & np.roll(inside, -1, axis))[i] for axis, i in cut):
            barriers.append(table)
    cuts = cuts_by_face(barriers, shape, walk.joined)
    keys |= {"barriers": barriers, "output": {"every": 1, "record": ["flow", "traffic"]}}
    weights = random.uniform(0.1, 3, shape) * (random.random(shape) < random.choice([0.03, 0.3]))
    weights[0, 0] = 1
    speed, mortality = random.choice([0.02, 0.3]).item(), random.choice([0, 0.01]).item()
    if travels:
        journey = {"travel_speed": speed, "travel_mortality": mortality}
        keys["traits"] |= journey | {"seasons": [{"range": weights}]}

    def plain(amounts):
        tally, results, within = Tally(shape, len(barriers)), {}, None
        after = amounts
        if travels:
            within = weights * inside > 0
            terms = (walk.joined, cuts, weights * inside, speed, mortality)
            journey = Journey(walk.sides, walk.connectivity, *terms)
            after, results["arrived"], results["travel_days"] = journey.travelled(
                after, DAYS, tally
            )
            results["stranded"] = amounts[np.isinf(journey.time)].sum()
        after = walked(walk, after, amounts * (not whole), cuts, tally, within)
        if travels:
            results["arrived"] += tally.entered
        south, east = tally.through / walk.sides[::-1] / (DAYS / 365)
        results |= {"abundance": after, "flow_east": east, "flow_north": -south}
        results |= {"traffic": np.hypot(south, east), "lost": amounts.sum() - after.sum()}
        if barriers:
            results |= {"crossings": tally.crossings, "barrier_deaths": tally.deaths}
        return results

    return start, keys, plain


def last(result, name):
    return np.nan_to_num(result[name].isel(time=-1, species=0).values)


@pytest.mark.slow
@pytest.mark.parametrize("travels", [False, True])
@settings(max_examples=60)
@given(seed=st.integers(0, 2**32))
def test_real_amounts_equal_the_plain_statement(travels, seed):
    start, keys, plain = random_move(seed, False, travels)
    result = moved(start, **keys)
    km2 = keys["landscape"]["cell_size"] ** 2  # a density's flow is that of density times area
    for name, expected in plain(start).items():
        scale = km2 if name.startswith(("flow", "traffic")) else 1
        np.testing.assert_allclose(last(result, name), expected * scale, 1e-7, 1e-7, err_msg=name)
    assert result.abundance.min() >= 0


@pytest.mark.slow
@pytest.mark.parametrize("travels", [False, True])
@pytest.mark.parametrize("seed", range(16))
def test_whole_individuals_have_the_plain_mean_and_are_conserved(seed, travels):
    """Each cell is within five of Poisson's standard deviations, and each tally within 1%."""
    start, keys, plain = random_move(seed, True, travels, SHAPES[3:-1])
    start *= 1e5
    result, expected = moved(start, **keys), plain(start)
    mean = expected.pop("abundance")
    assert (abs(last_map(result) - mean) <= 5 * np.sqrt(mean.clip(0)) + 1).all()
    assert result.total[1] + result.lost[1] == start.sum()
    for name, values in expected.items():
        noise = 5 * np.sqrt(start.max()) * (1 / 0.4 if name.startswith(("flow", "traf")) else 1)
        np.testing.assert_allclose(last(result, name), values, 0.01, 3 * noise, err_msg=name)
