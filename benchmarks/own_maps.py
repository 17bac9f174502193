"""Memory of a run in which each species has a map of its own for each year."""

import argparse
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil
import rasterio
from rasterio.transform import Affine

import lattice
from benchmarks.timing import print_header, print_row

FIRST_YEAR = 2001


def write_maps(folder: Path, species: int, side: int, years: int) -> None:
    """Each species has a round range, which moves north."""
    y, x = np.ogrid[: 1 : side * 1j, : 1 : side * 1j]
    profile = {"width": side, "height": side, "count": 1, "dtype": "uint8", "compress": "deflate"}
    profile |= {"crs": "EPSG:32633", "transform": Affine(1000, 0, 0, 0, -1000, 6e6)}
    for number, (down, across) in enumerate(np.random.default_rng(1).random((species, 2)), 1):
        for year in range(years):
            u = np.exp(-((y - down + year / 100) ** 2 + (x - across) ** 2) / 0.05)
            with rasterio.open(
                folder / f"s{number}_{FIRST_YEAR + year}.tif", "w", **profile
            ) as file:
                file.write((250 * u).astype("uint8"), 1)


def measure(
    folder: Path, species: int, years: int, with_maps: bool
) -> tuple[list[int], int, float]:
    """The resident bytes after each year, the files left open, and the seconds."""
    warnings.simplefilter("ignore", lattice.LatticeWarning)
    maps = {"suitability": {"file": folder / "{species}_*.tif", "scale": 1 / 250}}
    scenario = {
        "seed": 1,
        "start": FIRST_YEAR,
        "step_length": "1 year",
        "steps": years,
        "web": {"niche": {"species": species, "connectance": 0.1}},
        "species": {"*": maps if with_maps else {}},
        "landscape": {"grid": folder / f"s1_{FIRST_YEAR}.tif"},
        "migration": {"biotic": False, "abiotic": False},
        "output": {"every": 5},
    }
    process, began, sizes = psutil.Process(), time.perf_counter(), []
    with lattice.Simulation(scenario, folder / "run", overwrite=True) as simulation:
        for _ in range(years):
            simulation.advance()
            sizes.append(process.memory_info().rss)
    left_open = sum(str(folder) in file.path for file in process.open_files())
    return sizes, left_open, time.perf_counter() - began


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"species": 100, "side": 1000, "years": 20}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    asked = parser.parse_args()
    shown = sorted({1, (asked.years + 1) // 2, asked.years})
    print_header("", *(f"after year {year}" for year in shown), "files left open", "seconds")
    with tempfile.TemporaryDirectory() as temporary:
        write_maps(Path(temporary), asked.species, asked.side, asked.years)
        for with_maps in (False, True):
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                job = fresh.submit(measure, Path(temporary), asked.species, asked.years, with_maps)
                sizes, left_open, seconds = job.result()
            megabytes = (f"{sizes[year - 1] / 1e6:.0f} MB" for year in shown)
            print_row(
                "own maps" if with_maps else "none", *megabytes, str(left_open), f"{seconds:.0f}"
            )
