"""Figures of a sweep. Bars and bands are 95% intervals of the mean over replicates."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lattice.analysis.sites import ratio
from lattice.figures.drawing import (
    MapDrawer,
    figure_at,
    legend,
    line_style,
    plain_axes,
    short,
    spread_over,
)
from lattice.results.variables import CATCH, CATCH_MAP, STOCK_TONNES
from lattice.sweeps.tables import means, shown_measures

_MOST_LINES = 12


def groups(values: xr.DataArray, own: int) -> Iterator[tuple[str, xr.DataArray]]:
    """The first few combinations of all but the last `own` dimensions, each with a label."""
    dimensions = values.dims[: values.ndim - own]
    for place in list(np.ndindex(values.shape[: len(dimensions)]))[:_MOST_LINES]:
        parts = [
            ("" if d == "case" else f"{str(d).rpartition('.')[2]} = ")
            + str(values[d].to_numpy()[n])
            for d, n in zip(dimensions, place, strict=True)
            if values.sizes[d] > 1 or d != "case" or values[d].item() != "base"
        ]
        yield ", ".join(parts), values[place]


def draw_measures(summary: xr.Dataset, path: Path) -> None:
    """Each measure against the first varied key, or else against the cases."""
    varied = [str(d) for d in summary["error"].dims[1:-1] if summary.sizes[d] > 1]
    along = varied[0] if varied else "case"
    labels = summary[along].to_numpy()
    numeric = labels.dtype.kind in "if"
    log = "x" * bool(numeric and labels.min() > 0 and labels.max() >= 100 * labels.min())
    x = labels if numeric else np.arange(len(labels))
    with figure_at(path, 13, 7) as figure:
        names = shown_measures(summary)
        panels = figure.subplots(2, len(names) // 2 + 1).ravel()
        for axes, name in zip(panels, names, strict=False):
            lines: dict[str, Any] = {}
            found = means(summary[name]).transpose(..., along, "statistic")
            for number, (label, own) in enumerate(groups(found, 2)):
                mean, _, high, _ = own.to_numpy().T
                style = line_style(number) | ({} if numeric else {"linestyle": "none"})
                lines[label] = axes.errorbar(
                    x, mean, high - mean, marker="o", ms=4, capsize=3, **style
                )
            plain_axes(
                axes, log, title=name.replace("_", " ").capitalize(), xlabel=short(along, 40)
            )
            axes.ticklabel_format(axis="y", useOffset=False)
            if not numeric:
                axes.set_xticks(x, [short(label, 18) for label in labels], rotation=30, ha="right")
                axes.set_xlim(-0.5, len(x) - 0.5)
        for axes in panels[len(names) :]:
            axes.axis("off")
        if len(lines) > 1:
            legend(panels[-1], list(lines.values()), list(lines), loc="center left")


def draw_totals(summary: xr.Dataset, path: Path) -> None:
    """The totals of up to six species in time."""
    levels = summary["trophic_level"].fillna(0).mean(summary["error"].dims).to_numpy()
    order = np.argsort(levels, kind="stable")
    if "biomass_tonnes" in summary or CATCH in summary:  # those that differ most between runs
        stocks = summary["biomass"].fillna(0).to_numpy().reshape(-1, len(order))
        spread = ratio(np.ptp(stocks, axis=0), stocks.mean(axis=0), 0.0)
        order = order[np.isin(order, np.argsort(-spread, kind="stable")[:6])]
    shown = order[spread_over(len(order), 6)]
    rows, name = math.ceil(len(shown) / 3), STOCK_TONNES if STOCK_TONNES in summary else "total"
    with figure_at(path, 13, 0.5 + 3.1 * rows) as figure:
        for panel, s in enumerate(shown, start=1):
            axes, lines = figure.add_subplot(rows, min(3, len(shown)), panel), {}
            for number, (label, own) in enumerate(groups(means(summary[name].isel(species=s)), 2)):
                known = own[own[:, 3].to_numpy() > 0]
                (mean, low, high, _), style = known.to_numpy().T, line_style(number)
                (lines[label],) = axes.plot(known["step"], mean, **style)
                axes.fill_between(
                    known["step"], low.clip(0), high, color=style["color"], alpha=0.2, lw=0
                )
            plain_axes(
                axes,
                title=short(summary["species"][s].item()),
                xlabel="step",
                ylim=(0, 1.05 * max(axes.dataLim.y1, 0) or 1),
            )
        summed = f"{summary.attrs['abundance_unit']}, summed over the sites"
        figure.supylabel("tonnes" if name == STOCK_TONNES else summed, fontsize=9)
        if len(lines) > 1:
            legend(figure, list(lines.values()), list(lines), loc="outside right center")


def draw_differences(comparison: xr.Dataset, path: Path) -> None:
    """Maps of each case less the control. A cell whose interval holds 0 is left white."""
    drawer, space = MapDrawer(comparison), 2 if "site" in comparison.dims else 3
    titles = {"richness_map": "species", "total_map": "abundance"}
    titles |= {CATCH_MAP: "catch"} if CATCH_MAP in comparison else {}
    cases = {name: list(groups(comparison[name], space))[:4] for name in titles}
    columns = len(cases["total_map"])
    with figure_at(
        path, 1 + 3.3 * max(columns, 2), 0.6 + len(titles) * (0.7 + 2.5 * min(drawer.ratio, 1.3))
    ) as figure:
        for panels, name in zip(
            figure.subplots(len(titles), columns, squeeze=False), titles, strict=True
        ):
            maps = [drawer.thinned(own) for _, own in cases[name]]
            clear = [np.where((low <= 0) & (high >= 0), 0, mean) for mean, low, high, _ in maps]
            reach = np.fmax.reduce(np.abs(clear), None, initial=0) or 1
            unit = comparison[name].attrs.get("units", "1")
            suffix = "" if unit == "1" else f" ({unit})"
            for axes, cells, (label, _) in zip(panels, clear, cases[name], strict=True):
                drawer.draw(
                    axes,
                    cells,
                    f"{short(label, 20)}: {titles[name]}{suffix}",
                    "RdBu",
                    (-reach, reach),
                )
        figure.suptitle(f"Differences from {short(comparison.attrs['control'])!r} at the end")
