import numpy as np
import pytest

from tests.helpers import geotiff, run


@pytest.mark.slow
@pytest.mark.parametrize(("name", "counts"), [("Arctic", (140, 954)), ("Antarctic", (586, 3990))])
def test_polar_webs_run_on_a_geotiff_landscape(real_data, name, counts):
    rows, columns = np.mgrid[:100, :100]
    capacity = (1000 + 20 * rows).astype("int16")
    capacity[np.hypot(rows - 30, columns - 60) < 12] = -1
    with run(
        folder="run",
        steps=200,
        web={"file": real_data / f"{name}.net"},
        landscape={"capacity": geotiff("capacity.tif", capacity, nodata=-1)},
        output={"every": 100},
    ) as result:
        assert (result.sizes["species"], result.sizes["link"]) == counts
        last = result.abundance.sel(step=200)
        assert (last.isnull() == (capacity < 0)).all()
        assert (last.sum(["y", "x"]) == result.total[-1]).all()
        assert (
            result.total[-1] == result.total[0] + (result.births - result.deaths).sum("time")
        ).all()
        assert result.total[-1].sum() > 10 * result.total[0].sum()
