"""What Ecopath's grids leave unsaid: each gap is filled rightly, named or refused."""

import numpy as np
import pytest

from tests.helpers import balanced, ecopath, fault, run

INPUT = (
    ",Group name,Hab area (proportion),Biomass in habitat area (t/km^2),Total mortality (/year),"
    "Production / biomass (/year),Consumption / biomass (/year),Ecotrophic Efficiency,"
    "Other mortality,Production / consumption,Unassim. consumption,Detritus import (t/km^2/year)\n"
)
SNAIL = "1,Snail,1,2,,1,6,,,,0.2,\n"


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_pool_that_nothing_enters_or_leaves_stays_as_it_is():
    model = INPUT + SNAIL + "2,Alga,1,20,,10,,,,,,\n3,Offal,1,0.01,,,,,,,,0\n4,Mud,1,10,,,,,,,,0\n"
    diet = ",Prey \\ predator,1\n1,Snail,0\n2,Alga,0.5\n3,Offal,0\n4,Mud,0.5\n"
    fates = ",Source / fate,Offal,Mud,Export\n1,Snail,0,1,0\n2,Alga,0,1,0\n3,Offal,0,1,0\n"
    web = ecopath(model, diet, detritus_fate=fates)
    found, notes = balanced(web)
    assert (found.ee[2], found.other_mortality[2]) == (0, 0)
    assert "Nothing flows into or out of these pools: Offal." in notes
    keys = {"landscape": {"shape": [1, 4], "cell_size": 1}, "migration": {"walk_distance": 1}}
    end = run(web=web, steps=30, **keys).abundance[-1, :, 0, 0]
    np.testing.assert_allclose(end, [2, 20, 0.01, 10], rtol=1e-6)
    reserve = {"productivity": [[1, 1, 0.5, 1.5]]}
    assert run(web=web, model=reserve, **keys).abundance[-1, 2, 0, 2] == pytest.approx(0.01)
    eaten = ecopath(model, diet.replace("Offal,0\n4,Mud,0.5", "Offal,0.5"), detritus_fate=fates)
    assert "nothing flows into the pool 'Offal'" in fault(web=eaten)
