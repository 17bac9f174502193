"""A study's answer does not depend on its cells or its steps."""

import numpy as np
import pytest

from tests.helpers import run


def voles_left(cell, steps_a_year):
    """320 km warm by 4 °C in the second of two centuries."""
    niche, century = {"optimum": 11, "tolerance": 1}, 100 * steps_a_year
    rows = round(320 / cell)
    climate = 2 + 12 * (np.arange(rows)[:, None] + 0.5) / rows + np.zeros(2)
    result = run(
        steps=2 * century,
        step_length=f"{1 / steps_a_year} years",
        web={"links": [["oak", "vole"], ["herb", "vole"]]},
        species={"oak": niche, "herb": niche, "vole": niche | {"walk_distance": 1.5}},
        initial={"abundance": 0.5},
        landscape={
            "cell_size": cell,
            "environment": {"file": climate, "trend": 4 / century, "trend_from": century + 1},
        },
        model={
            "rule": "bioenergetic",
            "hill": 2,
            "stress": 0.3,
            "mass_ratio": 100,
            "dt": 1 / steps_a_year,
        },
        migration={"walk_distance": 1},
        output={"every": century},
    )
    voles = result.total.sel(species="vole").values
    return voles[2] / voles[1]


@pytest.mark.slow
def test_the_share_of_voles_left_by_a_warming_converges():
    left = [voles_left(2 / 2**halvings, 2**halvings) for halvings in range(5)]
    changes = abs(np.diff(left))
    assert 0.1 < left[-1] < 0.9  # it matters how fast they walk
    assert (changes[1:] < 0.6 * changes[:-1]).all()
    assert changes[-1] < 0.01


def test_what_is_left_of_a_plant_after_6_degrees_in_60_years_hardly_depends_on_the_cell():
    def left(cell):
        rows = 400 // cell
        climate = 20 * (np.arange(rows)[:, None] + 0.5) / rows
        total = run(
            steps=160,
            step_length="1 year",
            web={"chain": 1},
            species={"s1": {"optimum": 16, "tolerance": 1, "walk_distance": 4, "initial": 0.5}},
            landscape={
                "cell_size": cell,
                "environment": {"file": climate, "trend": 0.1, "trend_from": 101},
            },
            model={"rule": "bioenergetic", "dt": 0.5, "stress": 0.5},
        ).total.sel(species="s1")
        return (total.sel(step=160) / total.sel(step=100)).item()

    coarse, middling, fine = map(left, (4, 2, 1))
    assert abs(middling - fine) < abs(coarse - middling) / 2 < 0.005
    assert fine < 0.9
