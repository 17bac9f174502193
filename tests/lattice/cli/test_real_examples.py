"""What the manual says of the examples on Vancouver Island."""

import numpy as np
import pytest
from matplotlib.cbook import get_sample_data
from pyproj import Transformer
from scipy import ndimage
from scipy.interpolate import RegularGridInterpolator

import lattice
from lattice.inputs.maps.samples import read_topobathy
from tests.helpers import CONFIGS, cli, fault

pytestmark = pytest.mark.filterwarnings("ignore:landscape.mask")


def test_the_sample_is_interpolated_as_scipy_would():
    raster, sample = read_topobathy("elevation"), get_sample_data("topobathy.npz")
    to_degrees = Transformer.from_crs(raster.grid.crs, 4326, always_xy=True)
    longitude, latitude = to_degrees.transform(*np.meshgrid(raster.grid.x, raster.grid.y))
    axes = sample["latitude"].astype(float), sample["longitude"].astype(float) - 360
    expected = RegularGridInterpolator(axes, sample["topo"].astype(float))((latitude, longitude))
    np.testing.assert_allclose(raster.read(), expected, atol=1e-9)


def test_the_sample_lies_where_matplotlibs_does():
    raster, sample = read_topobathy("elevation"), get_sample_data("topobathy.npz")
    places = np.meshgrid(sample["longitude"] - 360, sample["latitude"])
    x, y = Transformer.from_crs(4326, raster.grid.crs, always_xy=True).transform(*places)
    rows, columns = (raster.grid.y[0] - y) / 2500, (x - raster.grid.x[0]) / 2500
    ours = ndimage.map_coordinates(raster.read(), [rows, columns], order=1, cval=np.nan)
    known = np.isfinite(ours)
    assert known.mean() > 0.85
    assert np.corrcoef(ours[known], sample["topo"][known])[0, 1] > 0.98
    assert "Did you mean 'depth'?" in fault(
        landscape={"mask": {"file": "sample:topobathy", "variable": "detph"}}
    )
    assert "no sample 'topo'" in fault(landscape={"mask": "sample:topo"})


def test_the_wolves_spread_at_their_speed_and_stop_at_the_sea():
    result = lattice.simulate(CONFIGS / "wolves.toml")
    before, after = (result.abundance.sel(step=n) / result.balanced_biomass for n in (20, 60))
    parts, _ = ndimage.label(before[0].notnull())
    x, y = Transformer.from_crs(4326, 32610, always_xy=True).transform(-123.7, 48.5)
    island = parts == parts[np.abs(result.y - y).argmin("y"), np.abs(result.x - x).argmin("x")]
    np.testing.assert_array_equal(after.sel(species="wolf") > 0, island)
    assert result.disturbed.sel(step=21, species="wolf") * result.site_area.mean() == pytest.approx(
        20 * 0.04
    )

    rate = 0.3 * 2 * before.sel(species="deer").mean().item() - 0.3
    front = lattice.ranges(result.sel(time=result.step > 20)).front_speed.sel(species="wolf")
    limit = 2 * np.sqrt(rate * 15**2 / np.pi)  # which a young front lags behind
    assert [front.item(), limit] == pytest.approx([12.2, 14.0], abs=0.05)
    change = (after / before).values
    assert (change[0][island] > 1.3).all()
    assert (change[1][island] < 0.7).all()
    np.testing.assert_allclose(change[:2, (parts > 0) & ~island], 1, atol=0.01)


@pytest.mark.slow
def test_the_reserve_spills_over_and_its_effects_are_told_by_species():
    done = cli("sweep", CONFIGS / "reserve.toml", "--workers", 1, "--out", "sweep")
    rows = [line.split()[:4] for line in done.stdout.splitlines()]
    assert ["reserve", "Lingcod", "gains", "13,925"] in rows
    summary = lattice.open_sweep("sweep")
    effect = lattice.compare(summary, maps=["Lingcod"]).sel(case="reserve", statistic="difference")
    assert effect.biomass_tonnes.sel(species="Rockfish") > 0 > effect.total_catch_tonnes
    assert effect.biomass_tonnes.sel(species="Herring") < 0  # more predators

    with lattice.open_run(f"sweep/{summary.folder.sel(case='reserve').item()}") as result:
        closed, last = result.effort == 0, result.sel(step=480, species="Lingcod").load()
    away, caught = ndimage.distance_transform_edt(~closed) * 2.5, last.catch_map.values / 2
    assert not caught[closed].any()
    near, far = (np.nanmean(caught[(low < away) & (away <= low + 5)]) for low in (0, 60))
    assert near > 1.3 * far
    assert far == pytest.approx(0.04 + 0.08 + 0.005, rel=0.05)
    displaced = summary.folder.sel(case="displaced").item()
    with lattice.open_run(f"sweep/{displaced}") as result:
        assert result.effort.mean() == pytest.approx(1, abs=1e-3)
