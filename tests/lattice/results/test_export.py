import csv
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rasterio

import lattice
from tests.helpers import CF_CHECK, UTM, cli, geotiff, outside, run, scenario, write

NAMES = ["=1+1", "hêtre, red", "-x"]
KEYS = {"steps": 10, "web": {"links": [NAMES[:2], NAMES[1:]]}}
CAPACITY = np.array([[50, 60, np.nan], [70, 80, 90]])


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["binomial", "mean-field"])
def test_geotiff_and_csv_hold_the_run(scheme):
    result = run(
        folder="run",
        landscape={"capacity": geotiff("k.tif", CAPACITY)},
        model={"scheme": scheme},
        **KEYS,
    )
    assert cli("export", "run").exit_code == 0
    info = json.loads(outside("gdalinfo", "-json", "run/export/step_10.tif"))
    assert [band["description"] for band in info["bands"]] == NAMES
    assert info["bands"][0]["type"] == ("Int32" if scheme == "binomial" else "Float64")
    with rasterio.open("run/export/step_10.tif") as file:
        assert (file.crs, file.transform) == (UTM["crs"], UTM["transform"])
        np.testing.assert_array_equal(
            file.read(masked=True).astype(float).filled(np.nan), result.abundance[-1]
        )
    cells = rows("run/export/abundance.csv")
    assert len(cells) == 2 * 3 * 5
    assert list(dict.fromkeys(row["species"] for row in cells)) == ["'=1+1", NAMES[1], "'-x"]
    last = cells[-1]
    assert float(last["abundance"]) == result.abundance.sel(
        step=10, species="-x", x=float(last["x"]), y=float(last["y"])
    )
    assert [
        float(row["total"]) for row in rows("run/export/totals.csv")
    ] == result.total.values.ravel().tolist()
    assert rows("run/export/links.csv")[0] == {"resource": "'=1+1", "consumer": NAMES[1]}
    assert "Step 7 was not recorded" in cli("export", "run", "--step", 7).stderr


@pytest.mark.slow
def test_derived_and_recorded_maps_follow_the_rules_of_the_main_file():
    output = {"record": ["birth_probability", "flux_east"]}
    result = run(
        folder="run", landscape={"capacity": geotiff("k.tif", CAPACITY)}, output=output, **KEYS
    )
    lattice.write_maps(lattice.diversity(result), "diversity.nc")
    lattice.write_maps(lattice.extinctions(result), "arrivals.nc")
    layer = "NETCDF:diversity.nc:shannon"
    point = outside("gdallocationinfo", "-valonly", "-geoloc", "-b", 2, layer, 500_015, 4_599_985)
    assert float(point) == pytest.approx(lattice.diversity(result).shannon[1, 0, 0])
    assert "arrival_step_hetre_red" in outside("cdo", "-s", "showname", "arrivals.nc")
    files = ["diversity.nc", "arrivals.nc", "run/habitat.nc", "run/flux_east.nc"]
    assert all("(3x2)" in outside("cdo", "-s", "sinfon", name) for name in files)
    report = subprocess.run([*CF_CHECK, *files], capture_output=True, text=True)
    assert report.stdout.count("All tests passed!") == len(files), report.stdout


def test_a_sweep_as_tables():
    table = {"replicates": 2, "cases": {"control": {}, "@poor": {"landscape.capacity": 5}}}
    summary = lattice.sweep(scenario(sweep=table, **KEYS), "sweep", workers=1)
    assert cli("export", "sweep").exit_code == 0
    assert [
        float(row["richness"]) for row in rows("sweep/export/runs.csv")
    ] == summary.richness.values.ravel().tolist()
    (biomass,) = (
        row for row in rows("sweep/export/differences.csv") if row["measure"] == "total_biomass"
    )
    assert biomass["case"] == "'@poor"
    assert float(biomass["difference"]) == pytest.approx(summary.total_biomass.diff("case").mean())


@pytest.mark.slow
def test_no_file_that_an_export_writes_replaces_the_users_unasked():
    run(
        folder="run",
        model={"rule": "bioenergetic", "productivity": "nutrients"},
        interactions=[{"kind": "competition", "from": "grass", "to": "moss"}],
        harvests=[{"rate": 0.1}],
        output={"record": ["nutrients", "catch"]},
    ).close()
    assert cli("export", "run", "--out", "all").exit_code == 0
    names = [path.name for path in Path("all").iterdir() if path.is_file()]
    assert {"nutrients.csv", "interactions.csv"} < set(names)
    for number, name in enumerate(names):
        theirs = write(f"{number}/{name}", "the user's")
        assert "--overwrite" in cli("export", "run", "--out", number).stderr, name
        assert theirs.read_text() == "the user's"
