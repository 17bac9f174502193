"""Time and memory that a fine map of land cover takes, in a sweep's first run and in the next."""

import argparse
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine

from benchmarks.timing import print_header, print_row, seconds
from lattice.inputs.cache import InputCache
from lattice.limits import SHARED_INPUT_BYTES
from lattice.scenario.loading import Draft
from lattice.world.building import build_world

ALBERS, UTM = 5070, 32617
MIDDLE = (1_350_000, 1_950_000)  # in Albers
ROAD = 16


def write_map(path: Path, values: np.ndarray, crs: int, side: float) -> None:
    """A square map round the middle, with pixels of `side` metres."""
    x, y = Transformer.from_crs(ALBERS, crs, always_xy=True).transform(*MIDDLE)
    half = side * len(values) / 2
    profile = {"width": len(values), "height": len(values), "count": 1, "dtype": "uint8"}
    profile |= {"crs": f"EPSG:{crs}", "transform": Affine(side, 0, x - half, 0, -side, y + half)}
    with rasterio.open(path, "w", compress="lzw", **profile) as file:
        file.write(values, 1)


def write_maps(folder: Path, pixels: int, cells: int) -> None:
    """Fields of fifteen classes with a road every 1.5 km, and two grids that lie within them."""
    fields = np.random.default_rng(1).integers(1, ROAD, (pixels // 8,) * 2, dtype="uint8")
    classes = fields.repeat(8, axis=0).repeat(8, axis=1)
    classes[::53] = classes[:, ::47] = ROAD
    write_map(folder / "cover.tif", classes, ALBERS, 30)
    grid = np.ones((cells, cells), "uint8")
    write_map(folder / f"{ALBERS}.tif", grid, ALBERS, 30 * pixels / cells)
    write_map(folder / f"{UTM}.tif", grid, UTM, 25 * pixels / cells)


def measure(folder: Path, crs: int, narrow: bool) -> tuple[float, float, int]:
    """The seconds of the first run's maps and of the second's, and the peak in bytes."""
    classes = {str(k): {"suitability": k / ROAD, "resistance": k} for k in range(1, ROAD)}
    classes[str(ROAD)] = {"resistance": 1000, "narrow": narrow}
    keys = {
        "steps": 0,
        "step_length": "1 year",
        "model": {"rule": "none"},
        "species": {"deer": {"walk_distance": 3}},
        "landscape": {"grid": f"{crs}.tif", "cover": {"file": "cover.tif", "classes": classes}},
    }
    draft = Draft(keys, folder / "scenario.toml", InputCache(SHARED_INPUT_BYTES))

    def maps(resistance: float) -> object:
        overrides = {f"landscape.cover.classes.{ROAD}.resistance": resistance}
        return dict(build_world(draft, overrides, review=False).fields.in_step(0))

    first, second = (seconds(partial(maps, resistance)) for resistance in (1000, 500))
    return first, second, 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"pixels": 10_000, "cells": 500}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    asked = parser.parse_args()
    print_header("coordinate system", "roads", "first run", "next run", "peak")
    with (
        tempfile.TemporaryDirectory() as temporary,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        fresh.submit(write_maps, Path(temporary), asked.pixels, asked.cells).result()
        for crs, system in {ALBERS: "The map's", UTM: "Another"}.items():
            for narrow in (False, True):
                first, second, peak = fresh.submit(measure, Path(temporary), crs, narrow).result()
                roads = "Narrow" if narrow else "By area"
                print_row(
                    system, roads, f"{first:.1f} s", f"{second:.2f} s", f"{peak / 1e6:.0f} MB"
                )
