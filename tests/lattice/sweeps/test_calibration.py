"""Known parameters come back from noisy counts."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Transformer

import lattice
from lattice.sweeps.rejection import Rejection
from lattice.sweeps.sampling import Design, Range
from tests.helpers import geotiff, swept, write

pytestmark = pytest.mark.filterwarnings("ignore::lattice.LatticeWarning")

RANGES = {"parameters.rate": [0.1, 0.9], "parameters.most": {"log": [100, 1000]}}
YEARS = np.arange(1, 13)


def logistic(rate, most, years=YEARS):
    """From ten animals."""
    rate, most = np.asarray(rate)[..., None], np.asarray(most)[..., None]
    return most / (1 + (most / 10 - 1) * np.exp(-rate * years))


def grow(sim):
    sim.set_abundance("deer", logistic(**sim.parameters, years=sim.step) * np.array([[0.25, 0.75]]))


@pytest.fixture(scope="module")
def summary(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibration")
    return swept(
        {"sample": {"count": 100, "ranges": RANGES}},
        folder / "sweep",
        {"processes": [grow]},
        steps=12,
        start=2000,
        step_length="1 year",
        web={"links": [["deer", "grey wolf"]]},
        model={"rule": "none"},
        landscape={"grid": geotiff(folder / "grid.tif", [[1.0, 1.0]])},
        migration={"biotic": False, "abiotic": False},
        parameters={"rate": 0, "most": 0},
        output={"every": 2},
    )


def counts(noise=0.05):
    years = YEARS[1::2]
    true = logistic(0.5, 400, years)
    seen = true * (1 + noise * np.random.default_rng(1).normal(size=len(years)))
    return pd.DataFrame({"species": "deer", "year": 2000 + years, "count": seen.round()})


@pytest.mark.slow
def test_a_sweep_recovers_its_parameters_and_the_distance_is_in_standard_errors(summary):
    table = counts().assign(sd=lambda own: 0.05 * own["count"])
    fit = lattice.calibrate(summary, table)
    low, median, high = fit.quantiles.sel(quantile=[0.05, 0.5, 0.95]).values.T
    assert ((low < [0.5, 400]) & (high > [0.5, 400])).all()
    np.testing.assert_allclose(median, [0.5, 400], rtol=0.2)
    simulated = logistic(*(summary[key] for key in RANGES), YEARS[1::2])
    distances = np.sqrt(
        np.mean(((simulated - table["count"].values) / table.sd.values) ** 2, axis=1)
    )
    assert fit.sample.values.tolist() == np.argsort(distances)[:19].tolist()
    np.testing.assert_allclose(fit.distance, np.sort(distances)[:19])
    np.testing.assert_allclose(fit.simulated, simulated[fit.sample])
    assert lattice.calibrate(summary, table, accept=0.5).sizes["sample"] == 50
    assert (fit.coverage > 0.8).all()


@pytest.mark.parametrize(
    ("noise", "known", "widest"),
    [(0.05, True, 0.2), (0.05, False, 0.2), (0.5, True, 0.8), (0.5, False, 0.8)],
)
def test_intervals_are_honest_and_no_wider_than_they_need_be(noise, known, widest):
    """Of 200 intervals of 90%, at least 84% hold the truth, which is three standard errors less.

    With much noise, the nearest 1% of the samples alone would hold it half as often.
    """
    ranges = {"rate": Range(0.1, 0.9, "linear"), "most": Range(100, 1000, "log")}
    keys, random = Design("latin", 2000, ranges).draw(1), np.random.default_rng(2)
    held, widths = [], []
    for _ in range(200):
        truth = np.array([own.at(random.random()) for own in ranges.values()])
        errors, draws = noise * 200 * np.ones(12), random.normal(size=12)
        seen = (
            logistic(*truth) + errors * draws if known else logistic(*truth) * np.exp(noise * draws)
        )
        rejection = Rejection(
            simulated=logistic(**keys)[:, None],
            errors=errors if known else None,
            series=np.zeros(12, int),
            relative=[],
            keys=np.column_stack(list(keys.values())),
            share=0.01,
        )
        low, *_, high = rejection.quantiles(rejection.accepted(rejection.squares(seen)[:, 0])).T
        held.append((low <= truth) & (truth <= high))
        widths.append((high[0] - low[0]) / 0.8)
    assert (np.mean(held, axis=0) >= 0.84).all()
    assert np.median(widths) < widest


@pytest.mark.parametrize(
    "text",
    [
        lambda t: t.rename(columns=str.title).to_csv(sep=";", decimal=",", index=False),
        lambda t: "Counts of deer\n\n" + t.assign(observer="A", species="Deer ").to_csv(),
        lambda t: t.rename(columns={"count": "deer"}).drop(columns="species").to_csv(index=False),
        lambda t: t.assign(year=t.year - 2000).rename(columns={"year": "step"}).to_csv(),
        lambda t: t.assign(date=t.pop("year").astype(str) + "-02-15").to_csv(),
        lambda t: t.to_csv(index=False) + "grey wolf,2004,NA\n",
    ],
)
def test_a_table_in_another_form_gives_the_same(summary, text):
    found = lattice.calibrate(summary, write("counts.csv", text(counts())))
    xr.testing.assert_allclose(found, lattice.calibrate(summary, counts()))


def test_an_index_counts_only_by_its_shape(summary):
    index = counts(0).rename(columns={"count": "index"})
    one, other = (
        lattice.calibrate(summary, index.assign(index=index["index"] * q)) for q in (1, 1e-3)
    )
    xr.testing.assert_allclose(one.distance, other.distance)
    np.testing.assert_allclose(other.simulated.sum("observation"), other.observed.sum())


@pytest.mark.slow
def test_values_at_sites_are_those_of_the_cells_that_hold_their_places(summary):
    x = np.where(np.arange(6) % 2, 500_045, 500_010)
    longitude, latitude = Transformer.from_crs(32633, 4326, always_xy=True).transform(
        x, 0 * x + 4_599_990
    )
    for places in ({"x": x, "y": 4_599_990}, {"lon": longitude, "lat": latitude, "site": "plot"}):
        fit = lattice.calibrate(summary.sel(sample=slice(20)), counts().assign(**places))
        whole = logistic(*(fit[key] for key in RANGES), YEARS[1::2])
        np.testing.assert_allclose(fit.simulated, whole * np.tile([0.25, 0.75], 3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "species,year,count\ndere,2002,5",
            "line 2: the sweep has no species 'dere'. Did you mean",
        ),
        ("species,year,count\ndeer,2003,5", "no record in 2003.*Lower output.every"),
        ("species,date,count\ndeer,2003-01-01,5", "no record near 2003-01-01"),
        ("species,date,count\ndeer,01/02/2002,5", "Write a date as year-month-day"),
        ("species,step,count\ndeer,13,5", "no record of step 13"),
        ("species,year,count\ndeer,2002,-9999", "is no amount"),
        ("species,year,count,sd\ndeer,2002,5,1\ndeer,2004,9,", "line 3: give each value an `sd`"),
        ("species,year,count,biomass\ndeer,2002,5,1", "both `count` and `biomass`"),
        ("species,year,tonnes\ndeer,2002,5", "have no tonnes"),
        ("species,year,density\ndeer,2002,5", "Give this value a place"),
        ("species,year,index\ndeer,2002,5", "It needs two"),
        ("species,year,count,case\ndeer,2002,5,cull", "no case 'cull'"),
        ("species,count,x\ndeer,5,1", "the other coordinate"),
        ("species,count,x,y\ndeer,5,1,1", "outside the landscape"),
        ("species,count,site\ndeer,5,wood", "no site 'wood'"),
        ("index,species,count\n0,deer,5", "both 'count' and 'index'"),
        ("species,year,day,count\ndeer,2002,40,5", "a `day` needs"),
        ("species,isle,count\ndeer,A,5\ndeer,B,7", "lines 2 and 3 .* the column 'isle' is unknown"),
        ("species,year,weight\ndeer,2002,5", "needs a column `species`, and one of"),
    ],
)
def test_a_table_that_cannot_be_set_against_the_runs_is_refused(summary, text, message):
    with pytest.raises(lattice.LatticeError, match=message):
        lattice.calibrate(summary, write("counts.csv", text))


def test_a_poor_fit_a_narrow_range_and_counts_that_say_little_get_notes(summary):
    def notes(table):
        return lattice.calibrate(summary, table).attrs["notes"]

    assert "best sample" not in notes(counts())
    assert "typically off by a factor of" in notes(counts().assign(count=lambda t: 20 * t["count"]))
    assert "crowd at an end" in notes(counts().assign(count=10))
    assert "hardly narrowed down" in notes(counts().assign(sd=1e4))
    assert "did you mean 'grey wolf'" in notes({"year": [2002], "deer": [9], "gray wolf": [1]})


def test_a_site_of_a_model_in_tonnes_takes_tonnes_or_a_density_and_no_count(tmp_path):
    patches = write("isles.csv", "site,x,y,area\nMull,0,0,4\nIona,9,0,0.5")
    found = swept(
        {"sample": {"count": 4, "ranges": {"model.productivity": [0.5, 2]}}},
        tmp_path / "sweep",
        step_length="1 year",
        web={"links": [["forage", "deer"]]},
        species={
            "forage": {"biomass": 50, "pb": 1},
            "deer": {"biomass": 0.4, "pb": 0.4, "qb": 25, "jump_distance": 5, "jump_rate": 0.1},
        },
        model={"rule": "foraging-arena"},
        landscape={"sites": patches, "cell_size": 1},
    )
    seen = {"species": ["deer"] * 2, "site": ["Mull", "Iona"]}
    tonnes, density = (
        lattice.calibrate(found, seen | {kind: [1, 1]}).simulated.sortby("sample")
        for kind in ("tonnes", "density")
    )
    np.testing.assert_allclose(tonnes, density * [4, 0.5])
    np.testing.assert_allclose(
        tonnes.sum("observation"), found.stock_tonnes.sel(species="deer")[..., -1].squeeze()
    )
    with pytest.raises(lattice.LatticeError, match="holds t/km², and no count"):
        lattice.calibrate(found, seen | {"count": [40, 5]})
