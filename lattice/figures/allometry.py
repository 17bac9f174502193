"""Figures of the consumer-resource model."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from lattice.figures.drawing import figure_at, plain_axes
from lattice.theory.allometry import fitted_line
from models.context import YEAR_SECONDS
from models.state import Floats

_MASS = "body mass (g)"


def draw_density(
    steady: xr.Dataset, states: xr.Dataset, observed: tuple[Floats, Floats] | None, path: Path
) -> None:
    """Both models' mass-density lines, beside observations."""
    with figure_at(path, 8, 5.5) as figure:
        axes = figure.subplots()
        if observed:
            masses, _ = observed
            line = fitted_line(*observed)
            ends = np.array([masses.min(), masses.max()])
            axes.plot(*observed, ".", color="0.6", markersize=4)
            fit = line["density_at_1g"] * ends ** line["slope"]
            axes.plot(ends, fit, "0.2", label=f"observed, slope {line['slope']:.3f}")
        for model, name, style in (
            (steady, "this model", "o-"),
            (states, "nutritional states", "--"),
        ):
            label = f"{name}, slope {model.attrs['slope']:.3f}"
            axes.plot(model["mass"], model["density"], style, markersize=3, label=label)
        plain_axes(axes, "xy", title="Steady density", xlabel=_MASS, ylabel="individuals / m²")
        axes.legend()


def draw_rates(rates: xr.Dataset, states: xr.Dataset, path: Path) -> None:
    """This model's rates, and how much faster than reproduction the states change."""
    with figure_at(path, 12, 4.5) as figure:
        left, right = figure.subplots(1, 2)
        for values in rates.drop_vars("yield").data_vars.values():
            if values.any():
                left.plot(rates["mass"], values * YEAR_SECONDS, label=values.attrs["long_name"])
        labels = {
            "starvation": "growing hungry",
            "recovery": "recovering",
            "mortality": "dying of hunger",
        }
        for name, label in labels.items():
            right.plot(states["mass"], states[name] / states["reproduction"], label=label)
        plain_axes(left, "xy", title="Rates", xlabel=_MASS, ylabel="per year")
        plain_axes(
            right, "xy", title="Nutritional states", xlabel=_MASS, ylabel="rate / reproduction"
        )
        left.legend()
        right.legend()


def draw_losses(
    viable: Mapping[str, list[tuple[float, float]]], limits: xr.Dataset, path: Path
) -> None:
    """The masses that each mortality leaves, and the hunting that removes each."""
    with figure_at(path, 14, 4.2) as figure:
        ranges, harvest, hunters = figure.subplots(1, 3, width_ratios=[1.3, 1, 1])
        for row, spans in enumerate(viable.values()):
            ranges.broken_barh([(low, high - low) for low, high in spans], (row - 0.3, 0.6))
        ranges.set_yticks(range(len(viable)), list(viable))
        plain_axes(ranges, "x", title="Masses that persist", xlabel=_MASS, xlim=(1, 1e8))
        ranges.invert_yaxis()
        harvest.plot(limits["mass"], limits["harvest"] * YEAR_SECONDS, ".-", markersize=3)
        hunters.plot(limits["mass"], limits["hunters"] * 1e6, ".-", markersize=3)
        log = "xy" if limits["harvest"].any() else "x"
        plain_axes(
            harvest, log, title="Harvest that drives extinct", xlabel=_MASS, ylabel="per year"
        )
        plain_axes(
            hunters, log, title="The same in hunters (illustrative)", xlabel=_MASS, ylabel="per km²"
        )


def draw_ageing(cases: xr.Dataset, path: Path) -> None:
    """Raised initial cohort mortality, beside faster ageing."""
    titles = {"cohort": "Initial cohort mortality q0", "actuarial": "Actuarial rate qa"}
    columns = {title: cases.isel(case=cases["varied"] == name) for name, title in titles.items()}
    _draw_cases(columns, "multiplier", "times {:g}", "mortality of ageing μ", path)


def draw_harvest(cases: xr.Dataset, path: Path) -> None:
    """A column for each way in which harvest scales with mass."""
    trends = {-1: "falls with mass", 0: "is blind to size", 1: "rises with mass"}
    columns = {
        f"Harvest {trends[np.sign(s)]}, s = {s:g}": cases.isel(case=cases["harvest_exponent"] == s)
        for s in np.unique(cases["harvest_exponent"])
    }
    _draw_cases(columns, "harvest", "ξ0 = {:g} a second", "harvest ξ", path)


def _draw_cases(
    columns: Mapping[str, xr.Dataset], level: str, label: str, cause: str, path: Path
) -> None:
    """Above, a mortality against the most that can be borne. Below, the density that it leaves."""
    with figure_at(path, 4.6 * len(columns), 7) as figure:
        above, below = figure.subplots(2, len(columns), sharex=True, sharey="row")
        for rates, densities, cases in zip(above, below, columns.values(), strict=True):
            cases = cases.sortby("mass")
            mass = cases["mass"]
            for number in range(cases.sizes["case"]):
                case = cases.isel(case=number)
                style = {"markersize": 3, "label": label.format(case[level].item())}
                rates.plot(mass, case["mortality"] * YEAR_SECONDS, ".-", **style)
                densities.plot(mass, case["density"], ".-", markersize=3)
            rates.plot(
                mass, cases["bearable"] * YEAR_SECONDS, "k--", label="the most that can be borne"
            )
            densities.plot(mass, cases["density_without"], "k:", label="starvation alone")
        for rates, densities, title in zip(above, below, columns, strict=True):
            plain_axes(rates, "xy", title=title)
            plain_axes(densities, "xy", xlabel=_MASS)
            rates.legend()
        above[0].set_ylabel(f"{cause}, per year")
        below[0].set_ylabel("steady density, individuals / m²")
        below[0].legend()


def draw_sensitivity(study: xr.Dataset, path: Path) -> None:
    """The fitted line against each parameter's factor."""
    with figure_at(path, 14, 5) as figure:
        panels = figure.subplots(2, study.sizes["parameter"], sharex=True, sharey="row")
        for row, term in zip(panels, ("slope", "intercept"), strict=True):
            for axes, name in zip(row, study["parameter"].to_numpy(), strict=True):
                draws = study.sel(parameter=name, term=term)
                axes.plot(draws["factor"], draws[term], ".", markersize=1, alpha=0.4)
                plain_axes(axes, title=f"r = {float(draws['correlation']):.2f}")
                if term == "intercept":
                    axes.set_xlabel(f"factor of {name.replace('_', ' ')}")
            row[0].set_ylabel("slope" if term == "slope" else "log₁₀ density at 1 g")
