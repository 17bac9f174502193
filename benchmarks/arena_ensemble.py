"""Whole sweeps of the eastern Bering Sea on one site, for 30 years, beside Rpath's.

Usage: python -m benchmarks.arena_ensemble MODEL DIET LIBRARY, with the arguments of
`benchmarks.arena`.
"""

import argparse
import subprocess
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import lattice
from benchmarks.arena import EFFORT, YEARS, NumpyModel, with_scipy
from benchmarks.timing import print_header, print_row, seconds, side_by_side
from lattice.world.building import build_world
from models.foraging_arena.balance import balance_of

SAMPLES, SHARE = 2000, 0.1
#: Rpath does one after another, so a tenth of them tell its pace. The first few tell the errors.
OF_RPATH, CHECKED = 200, 20
RANGES = {"model.effort": [0.5, 2], "model.vulnerability": [1.5, 4]}
WITHIN = {f"species.*.{trait}": SHARE for trait in ("biomass", "pb", "qb")}

# Only the loop is timed. It keeps each run's yearly biomass, as a sweep does.
_RPATH = """
given <- commandArgs(TRUE); .libPaths(c(given[1], .libPaths())); suppressMessages(library(Rpath))
model <- read.rpath.params(given[2], given[3]); years <- seq_len(as.integer(given[4]))
scene <- rsim.scenario(rpath(model), model, years = years); share <- as.numeric(given[5])
model$pedigree <- model$pedigree[which(model$model$Type < 3), ]
for (column in 2:5) data.table::set(model$pedigree, j = column, value = share)
samples <- read.table(file("stdin")); set.seed(1)
meals <- scene$params$PreyTo %in% which(model$model$Type == 0)
one <- function(effort, vulnerability) {
  if (share > 0) {
    scene$params <- rsim.sense(scene, model)
    scene$start_state$Biomass <- scene$params$B_BaseRef
  } else scene$params$VV[meals] <- vulnerability
  scene$fishing$ForcedEffort[, -1] <- effort
  run <- rsim.run(scene, "AB", years)
  list(run$annual_Biomass, run$end_state$Biomass[-1])
}
invisible(one(1, 2))
time <- system.time(runs <- Map(one, samples[[1]], samples[[2]]))[["elapsed"]]
cat(time, "\\n"); for (run in runs) cat(sprintf("%.12g", run[[2]]), "\\n")
"""


def compare(files: dict[str, Path], library: Path) -> None:
    """An error is the largest relative one at the end, against DOP853 at a tolerance of 1e-11."""
    keys = {"seed": 1, "steps": YEARS, "web": {"ecopath": files}, "landscape": {"shape": [1, 1]}}
    keys |= {"model": {"effort": EFFORT, "extinction_threshold": 0}, "output": {"every": 1}}
    found = balance_of(build_world(keys).zones[0].context.web)
    ends: dict[str, Any] = {}

    def sweep(sample: dict[str, Any]) -> xr.Dataset:
        table = {"keep": "summary", "sample": {"count": SAMPLES} | sample}
        summary = lattice.sweep(keys | {"sweep": table}, workers=1)
        assert (summary["error"] == "").all()
        return summary

    def rpath(samples: np.ndarray, share: float) -> float:
        given = map(str, [library, files["model"], files["diet"], YEARS, share])
        rows = "".join(f"{effort!r} {v!r}\n" for effort, v in samples[:OF_RPATH].tolist())
        command = ["Rscript", "-e", _RPATH, *given]
        time, *lines = subprocess.check_output(command, input=rows, text=True).splitlines()
        ends["Rpath"] = np.loadtxt(lines)[:CHECKED, : len(found.names)]
        return float(time) * SAMPLES / OF_RPATH

    def row(name: str, sample: dict[str, Any], theirs: Any) -> list[str]:
        trials = {"here": partial(seconds, partial(sweep, sample)), "Rpath": theirs}
        here, there = side_by_side(trials, 5).values()
        return [name, f"{here:.2f}", f"{there:.0f}", f"{there / here:.0f}"]

    summary = sweep({"ranges": RANGES})
    samples = np.column_stack([summary[key] for key in RANGES])
    ends["here"] = summary["total"].to_numpy()[0, :CHECKED, 0, -1]
    models = (NumpyModel(found, np.ones(1), *sample) for sample in samples[:CHECKED])
    exact = np.array([with_scipy(model, "DOP853", 1e-11)[:, 0] for model in models])
    print_header("drawn", "here, s", "Rpath, s", "times as fast", "error here", "of Rpath")
    cells = row("Effort and vulnerability", {"ranges": RANGES}, partial(rpath, samples, 0))
    print_row(*cells, *(f"{np.abs(end / exact - 1).max():.0e}" for end in ends.values()))
    drawn = {"within": WITHIN | {"links.*.diet": SHARE}, "balanced": True}
    print_row(
        *row("B, PB, QB and diets", drawn, partial(rpath, samples * 0 + EFFORT, SHARE)), "", ""
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("model", "diet", "library"):
        parser.add_argument(name, type=Path)
    given = parser.parse_args()
    warnings.simplefilter("ignore", lattice.LatticeWarning)
    compare({"model": given.model, "diet": given.diet}, given.library)
