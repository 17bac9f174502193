"""Every kind of step beside one copy of its state, and `stochastic` beside `ode`."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import (
    ODE30,
    THIRTY,
    live_abundance,
    print_header,
    print_row,
    seconds,
    side_by_side,
    unrecorded,
)


def measure(name: str, side: int, settle: int, **keys: Any) -> None:
    """Time further steps, with biotic migration on a torus, after `settle` steps."""
    landscape = {"shape": [side, side], "boundary": "torus"}
    with unrecorded({"seed": 1, "web": THIRTY, "landscape": landscape} | keys) as sim:
        sim.advance(settle)
        state, spare = live_abundance(sim), np.empty_like(live_abundance(sim))
        trials = {
            "step": partial(seconds, sim.advance),
            "copy": partial(seconds, partial(np.copyto, spare, state)),
        }
        ns = {name: 1e9 * time / state.size for name, time in side_by_side(trials, 5).items()}
    print_row(name, f"{side} × {side}", f"{ns['step']:,.1f}", f"{ns['copy']:.1f}")


def compare_events() -> None:
    """The same steps of the same bioenergetic web, from the eleventh on, with biotic migration."""
    model, landscape = {"rule": "bioenergetic", "hill": 2}, {"shape": [32, 32], "boundary": "torus"}
    models = {"`ode`": model} | {
        f"`stochastic`, Ω = {omega:,}": model
        | {"scheme": "stochastic", "individuals_per_biomass": omega}
        for omega in (100, 10_000)
    }
    runs = {
        name: unrecorded({"seed": 1, "web": ODE30, "landscape": landscape, "model": table})
        for name, table in models.items()
    }
    times = side_by_side(
        {n: partial(seconds, partial(sim.advance, 10)) for n, sim in runs.items()}, 9
    )
    print_header("", "ns a population-step", "over `ode`")
    for name, time in times.items():
        each = 1e9 * time / 10 / live_abundance(runs[name]).size
        print_row(name, f"{each:,.0f}", f"{time / times['`ode`']:.0f}×")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--antarctic", type=Path, help="Antarctic.net of de Santana et al. 2013")
    antarctic = parser.parse_args().antarctic
    print_header("ns a population-step", "sites", "here", "one copy")
    for scheme in ("mean-field", "binomial"):
        for side in (256, 810):
            measure(f"`{scheme}`, thirty species", side, 30, model={"scheme": scheme})
        if antarctic:
            measure(
                f"`{scheme}`, Antarctic", 100, 30, model={"scheme": scheme}, web={"file": antarctic}
            )
    for links, connectance in ((200, 0.02), (2000, 0.2)):
        web = {"cascade": {"species": 100, "connectance": connectance}}
        measure(
            f"`mean-field`, 100 species, {links} links",
            128,
            5,
            model={"scheme": "mean-field"},
            web=web,
        )
    for scheme in ("reference", "individual"):
        measure(f"`{scheme}`, thirty species", 8, 60, model={"scheme": scheme})
    compare_events()
