"""The `reference` scheme on 10 × 10 sites for 1000 steps, beside the authors' C++ program."""

import argparse
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import (
    CONFIGS,
    print_header,
    print_row,
    seconds,
    side_by_side,
    unrecorded,
)
from lattice.world.building import build_world

STEPS = 1000


def ours(web: str) -> float:
    """Seconds for all steps of the authors' set-up without migration."""
    overrides = {"model.scheme": "reference", "migration.biotic": False}
    with unrecorded(CONFIGS / f"{web}.toml", **overrides) as sim:
        return seconds(partial(sim.advance, STEPS))


def theirs(program: Path, web: str) -> float:
    """Seconds for the program, with its migration and its periodic output put past the end."""
    graph = build_world(CONFIGS / f"{web}.toml").web
    number = {name: index + 1 for index, name in enumerate(graph)}
    species = [f"*Vertices {len(graph)}", *(f"{n} {n} 0 0 0 0 10" for n in number.values())]
    links = ["*Arcs", *(f"{number[eater]} {number[food]}" for food, eater in graph.edges)]
    sites = ["*Vertices 100", *(f"{n} {n} 3000" for n in range(1, 101)), "*Arcs"]
    never = 2 * STEPS
    arguments = [program, STEPS, "web.net", "sites.net", never, never, 1, never, never, 0.05]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "web.net").write_text("\n".join(species + links) + "\n")
        Path(folder, "sites.net").write_text("\n".join(sites) + "\n")
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return seconds(
            partial(subprocess.run, map(str, arguments), cwd=folder, check=True, **quiet)
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="their program, already built with -O3")
    program = parser.parse_args().program.resolve()
    print_header("seconds", "C++ program", "here", "ratio")
    for web in ("nine", "thirty"):
        times = side_by_side({0: partial(theirs, program, web), 1: partial(ours, web)}, 3)
        print_row(
            f"{web} species", f"{times[0]:.1f}", f"{times[1]:.3f}", f"{times[0] / times[1]:.0f}×"
        )
