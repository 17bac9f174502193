"""What Windows and macOS do otherwise. Elsewhere their rules are imitated."""

import os
import pickle
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import psutil
import pytest
import rasterio
import shapely
import xarray as xr
from pyproj import CRS

import lattice
from lattice.inputs import netcdf_library
from lattice.results import durable
from tests.helpers import SMALL, cli, fault, field_of, geojson, geotiff, run, scenario, swept, write

COMPANION = "\0\5\26\7\0\2\0\0Mac OS X        ".ljust(4096, "\0")


@pytest.fixture(autouse=True)
def _blank_overview(monkeypatch):
    monkeypatch.setattr("lattice.figures.overview.draw_overview", lambda run, path: path.touch())


@pytest.fixture
def _open_files_stay(monkeypatch):
    """Windows refuses to delete or rename an open file, or a folder that holds one."""

    def refusing(change):
        def checked(*paths, **options):
            held = [Path(file.path) for file in psutil.Process().open_files()]
            for path in paths:
                if any(file.is_relative_to(Path(path).absolute()) for file in held):
                    raise PermissionError(13, "It is being used by another process", str(path))
            return change(*paths, **options)

        return checked

    if os.name != "nt":
        for name in ("unlink", "rename", "replace"):
            monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))


def ascii_only(opener):
    def checked(path, *arguments, **options):
        if not (str(path).isascii() or "memory" in options):
            raise FileNotFoundError(2, "No such file or directory", str(path))
        return opener(path, *arguments, **options)

    return checked


class AsciiDataset(netCDF4.Dataset):
    def __init__(self, *arguments, **options):
        ascii_only(super().__init__)(*arguments, **options)


@pytest.fixture
def _only_ascii_paths(monkeypatch):
    """On Windows the NetCDF library finds no other, also within GDAL."""

    if os.name != "nt":
        monkeypatch.setattr(netcdf_library, "_TAKES_ONLY_ASCII", True)
        monkeypatch.setattr(netCDF4, "Dataset", AsciiDataset)
        monkeypatch.setattr(rasterio, "open", ascii_only(rasterio.open))


@pytest.mark.usefixtures("_open_files_stay")
@pytest.mark.parametrize("small_bytes", [0, 1e9], ids=["mapped", "read"])
@pytest.mark.parametrize("later", [{"seed": 2, "overwrite": True}, {"steps": 9, "resume": True}])
def test_a_cell_runs_again_and_the_earlier_dataset_keeps_its_numbers(
    later, small_bytes, monkeypatch
):
    monkeypatch.setattr(netcdf_library, "_SMALL_BYTES", small_bytes)
    first = run(folder="run", steps=5)
    sent = pickle.loads(pickle.dumps(first))
    sent.total.load()
    second = run(folder="run", **{"steps": 5} | later)
    xr.testing.assert_equal(second, run(seed=later.get("seed", 1), steps=later.get("steps", 5)))
    xr.testing.assert_equal(first, run(steps=5))
    assert not [path for path in Path("run").iterdir() if path.is_dir()]


@pytest.mark.usefixtures("_open_files_stay")
def test_without_room_for_a_copy_the_earlier_dataset_says_what_became_of_it(monkeypatch):
    first = run(folder="run")
    monkeypatch.setattr(tempfile, "tempdir", str(Path("nowhere").absolute()))
    assert run(folder="run", seed=2, overwrite=True).attrs["seed"] == "2"
    with pytest.raises(lattice.LatticeError, match="have been replaced"):
        first.abundance.load()


@pytest.mark.usefixtures("_open_files_stay")
def test_a_sweep_is_replaced_while_one_of_its_runs_is_open():
    one = lattice.open_run(Path("sweep", swept({}, "sweep").folder.item()))
    assert swept({}, "sweep", {"overwrite": True}, steps=2).step[-1] == 2
    xr.testing.assert_equal(one, run(seed=int(one.attrs["seed"])))


@pytest.mark.usefixtures("_open_files_stay")
def test_a_file_that_another_program_holds_is_named_and_the_run_is_kept(monkeypatch):
    monkeypatch.setattr(durable, "_PAUSES_SECONDS", [0])
    run(folder="run").close()
    message = r"maps\.nc.* is kept\. Close that file wherever it is open"
    with Path("run/maps.nc").open("rb"), pytest.raises(OSError, match=message):
        run(folder="run", seed=2, overwrite=True)
    xr.testing.assert_equal(run(folder="run", seed=2, resume=True), run(seed=2))


@pytest.mark.usefixtures("_open_files_stay")
def test_a_scanner_that_holds_a_file_for_a_moment_stops_nothing(monkeypatch):
    with write("new.txt", "new").open("rb") as scanner:
        monkeypatch.setattr(durable.time, "sleep", lambda seconds: seconds and scanner.close())
        durable.publish(Path("new.txt"), Path("old.txt"))
    assert Path("old.txt").read_bytes() == b"new"


@pytest.mark.usefixtures("_only_ascii_paths")
@pytest.mark.parametrize("folder", ["résultats", "Taupō łoś 海"])
def test_runs_sweeps_and_exports_go_to_a_folder_in_any_letters(folder, monkeypatch):
    Path(folder).mkdir()
    monkeypatch.setenv("PROGRAMDATA", str(Path.cwd()))
    monkeypatch.setattr(tempfile, "tempdir", str(Path(folder).absolute()))  # as the user's name
    monkeypatch.chdir(folder)
    run(folder="run", steps=5).close()
    with run(folder="run", steps=12, resume=True) as stored:
        xr.testing.assert_equal(stored, run(steps=12))
        lattice.write_maps(stored.abundance, "maps.nc")
    summary = swept({"replicates": 2}, "sweep")
    xr.testing.assert_equal(lattice.open_sweep("sweep"), summary)
    assert cli("export", "sweep").exit_code == 0
    assert sorted(path.name for path in Path().iterdir()) == ["maps.nc", "run", "sweep"]
    assert [path.name for path in Path().absolute().parent.iterdir()] == [folder]


@pytest.mark.usefixtures("_only_ascii_paths")
@pytest.mark.parametrize("side", [2, 400], ids=["small", "large"])
@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_map_is_read_from_such_a_folder_with_a_system_that_only_gdal_finds(kind, side):
    values, centres = np.random.default_rng(1).random((side, side)), 30.0 * np.arange(side)
    with netCDF4.Dataset("plain.nc", "w", format=kind) as file:
        for name, first in (("y", 4.6e6), ("x", 5e5)):
            file.createDimension(name, side)
            axis = file.createVariable(name, "f8", name)
            axis[:], axis.standard_name = first + centres, f"projection_{name}_coordinate"
        file.createVariable("depth", "f8", ("y", "x"))[:] = values
        file["depth"].crs = "+proj=utm +zone=33 +datum=WGS84"
    Path("Taupō").mkdir()
    Path("plain.nc").rename("Taupō/głębokość.nc")
    field, _ = field_of("Taupō/głębokość.nc")
    np.testing.assert_array_equal(field, values[::-1])
    assert CRS(field.crs.crs_wkt).to_epsg() == 32633


@pytest.mark.slow
def test_a_command_prints_any_letter_to_a_pipe_in_windows_1252():
    write("web.csv", "resource,consumer\ntrawa,łoś\nhêtre,łoś\n")
    command = [sys.executable, "-m", "lattice", "web", "web.csv"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert {"hêtre", r"\u0142o\u015b"} <= set(printed.decode("cp1252").replace(",", "").split())


def test_companions_of_segments_are_no_records():
    with lattice.Simulation(scenario(steps=5), "run") as sim:
        write("run/unfinished.segments/._0000000000.records", COMPANION)
        assert sim.records().step.values.tolist() == [0]
        xr.testing.assert_equal(sim.finish(), run(steps=5))


def test_nor_are_companions_inputs():
    geojson("park.geojson", [shapely.box(5e5, 4.6e6 - 60, 5e5 + 60, 4.6e6)], 32633)
    write("seen.csv", "x,y\n500015,4599985\n")
    for name in ("park.geojson", "seen.csv"):
        with zipfile.ZipFile(f"{name}.zip", "w") as archive:
            archive.write(name)
            archive.writestr(f"._{name}", COMPANION)
    grid = {"grid": geotiff("grid.tif", np.ones((3, 3)))}
    for name in ("park.geojson", "seen.csv"):
        packed, plain = (
            run(landscape=grid, initial={"abundance": n}) for n in (f"{name}.zip", name)
        )
        xr.testing.assert_equal(packed, plain)
    write("._seen.csv", COMPANION)
    assert "Did you mean 'seen.csv'?" in fault(landscape={"capacity": "sene.csv"})


def test_nor_do_they_keep_a_replaced_run_or_make_a_report_stale():
    old = Path("sweep", swept({"cases": {"old": {}}}, "sweep").folder.item())
    write(old / "._maps.nc", COMPANION)
    swept({"cases": {"new": {}}}, "sweep", {"overwrite": True})
    assert not old.exists()
    os.utime(write("run/report/._index.html", COMPANION), (0, 0))
    assert "from before" not in cli("run", write("a.toml", SMALL), "--out", "run").stderr
