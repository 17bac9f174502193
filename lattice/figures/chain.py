"""Figures of the three-level food chain."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from lattice.figures.drawing import figure_at, plain_axes
from lattice.theory.chain_fates import OUTCOMES

# From the palette of Okabe and Ito, which people with any colour vision can tell apart.
_SPECIES = ("#009e73", "#e69f00", "#0072b2")
_OUTCOMES = ("#222222", *_SPECIES, "#d9d9d9")


def draw_series(series: xr.Dataset, path: Path) -> None:
    """Biomass in time, on a plain and on a logarithmic scale."""
    with figure_at(path, 10, 6) as figure:
        for axes, log in zip(figure.subplots(2, sharex=True), ("", "y"), strict=True):
            for name, colour in zip(series["species"].to_numpy(), _SPECIES, strict=True):
                axes.plot(
                    series["time"], series["biomass"].sel(species=name), colour, lw=1, label=name
                )
            plain_axes(axes, log, ylabel="biomass")
        axes.set_xlabel("time")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper")
        figure.suptitle("Mass ratios {lower_ratio:g} and {upper_ratio:g}".format(**series.attrs))


def draw_extremes(extremes: xr.Dataset, path: Path) -> None:
    """Minima and maxima, pressure and energy gain against the mass ratio."""
    ratios = extremes["ratio"]
    with figure_at(path, 13, 4.2) as figure:
        panels = figure.subplots(1, 3, sharex=True)
        for s, colour in enumerate(_SPECIES):
            species = extremes.isel(species=s)
            least, greatest = species["minimum"], species["maximum"]
            panels[0].fill_between(ratios, least, greatest, color=colour, alpha=0.15, lw=0)
            panels[0].plot(ratios, least, colour, label=species["species"].item())
            panels[0].plot(ratios, greatest, colour)
            for axes, name in zip(panels[1:], ("pressure", "energy_gain"), strict=True):
                axes.plot(ratios, species[name].where(species[name] > 0), colour)
        titles = ("Least and greatest biomass", "Mean top-down pressure P", "Mean energy gain E")
        for axes, title in zip(panels, titles, strict=True):
            log = "xy" if axes.dataLim.y1 > 0 else ""
            plain_axes(axes, log, title=title, xlabel="mass ratio R, where all three persist")
        panels[0].legend(loc="lower left")


def draw_domain(domain: xr.Dataset, path: Path) -> None:
    """Who dies first."""
    with figure_at(path, 8, 6, "compressed") as figure:
        axes = figure.subplots()
        palette = ListedColormap(_OUTCOMES)
        logs = [np.log10(domain[name]) for name in ("lower_ratio", "upper_ratio")]
        axes.pcolormesh(*logs, domain["outcome"], cmap=palette, vmin=-0.5, vmax=4.5)
        axes.set(title="Who dies first", aspect="equal")
        axes.set(
            xlabel="log₁₀ (intermediate / basal mass)",
            ylabel="log₁₀ (top / intermediate mass)",
        )
        patches = [Patch(color=c, label=name) for c, name in zip(_OUTCOMES, OUTCOMES, strict=True)]
        figure.legend(handles=patches, loc="outside right center")
