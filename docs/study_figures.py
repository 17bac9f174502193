"""Draw the figures of studies.md, and print its numbers, from the results that outputs/ has."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

import lattice

OUTPUTS, PICTURES = Path("outputs"), Path(__file__).parent / "pictures"
plt.rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False})


def runs_of(summary: xr.Dataset, name: str) -> list[xr.Dataset]:
    return [
        lattice.open_run(OUTPUTS / f"{name}-sweep" / folder)
        for folder in summary.folder.values.flat
    ]


def against(axes: Axes, summary: xr.Dataset, measure: str, key: str, label: str) -> None:
    """Means with two standard errors."""
    for case in summary.case.values:
        values = summary[measure].sel(case=case)
        mean, error = (
            values.mean("replicate"),
            values.std("replicate") / values.count("replicate") ** 0.5,
        )
        axes.errorbar(summary[key], mean, 2 * error, marker="o", capsize=3, label=case)
        print(measure, case, mean.values.round(3))
    axes.set(xlabel=label, ylabel=measure)
    axes.legend()


def stability(panels: list[Axes]) -> None:
    summary = lattice.open_sweep(OUTPUTS / "stability-sweep")
    for axes, measure in zip(panels, ("stability", "persistence"), strict=True):
        against(axes, summary, measure, "model.mass_ratio", "mass ratio Z")
        axes.set_xscale("log")


def connectance(panels: list[Axes]) -> None:
    summary = lattice.open_sweep(OUTPUTS / "connectance-sweep")
    for axes, measure in zip(panels, ("persistence", "stability"), strict=True):
        against(axes, summary, measure, "web.niche.connectance", "connectance")


def claims(panels: list[Axes]) -> None:
    summary = lattice.open_sweep(OUTPUTS / "claims-sweep")
    for axes, scheme in zip(panels, summary["model.scheme"].values, strict=False):
        of_scheme = summary.sel({"model.scheme": scheme})
        totals = of_scheme.total.where(of_scheme.trophic_level > 1).sum("species")
        consumers = totals.mean("replicate") / 100
        surpluses = of_scheme["model.surplus_death"].values
        for surplus, style in zip(surpluses, ("-", "--"), strict=True):
            paths = consumers.sel({"model.surplus_death": surplus})
            for case, shade in zip(of_scheme.case.values, ("C2", "C4", "k"), strict=True):
                label = None if surplus else f"from {case}"
                axes.plot(of_scheme.step, paths.sel(case=case), style, color=shade, label=label)
            print(scheme, surplus, paths.sel(step=[1000, 10_000]).values.T.round())
        axes.set(title=scheme, xlabel="step", ylabel="consumers a site", yscale="log")
        axes.set(ylim=(30, 10_000), xticks=[0, 5000, 10_000])
        first = of_scheme.isel(case=0).sel({"model.surplus_death": 0})
        runs = [run.isel(time=[-1]) for run in runs_of(first, "claims")]
        spaces = [lattice.parameter_space(run) for run in runs]
        birth = sum(s.birth_probability_by_level.sel(quantile=0.5)[0] for s in spaces) / len(runs)
        panels[2].plot(birth.level, birth, "o-", label=scheme)
        alpha = np.ravel([lattice.metabolic_exponent(run).exponent for run in runs])
        panels[3].hist(alpha, np.arange(0, 4, 0.05), alpha=0.7)
        print("  Bp", birth.values.round(3), "α", np.nanquantile(alpha, [0.05, 0.5, 0.95]).round(2))
    panels[0].plot([], [], "--", color="0.5", label="surplus death")
    panels[0].legend()
    panels[2].set(xlabel="trophic level, rounded", ylabel="median Bp", xticks=birth.level)
    panels[2].legend()
    panels[3].set(xlabel="exponent α", ylabel="sites")


def warming(panels: list[Axes]) -> None:
    summary = lattice.open_sweep(OUTPUTS / "warming-sweep")
    for case in summary.case.values:
        of_case = summary.sel(case=case)
        centres = xr.concat(
            [lattice.ranges(run).centre_y for run in runs_of(of_case, "warming")], "run"
        )
        shift = (centres - centres.sel(step=100)).mean(["run", "species"])
        total = of_case.total.sum("species").mean("replicate")
        panels[0].plot(shift.step[10:], shift[10:], label=case)
        panels[1].plot(total.step[10:], total[10:] / 1e6)
        alive = (of_case.total.isel(time=-1) > 0).sum("species").mean()
        print(case, np.round([shift[-1], total[-1] / total.sel(step=100), alive], 2))
    panels[0].plot([100, 500], [0, 4 / (16 / 79)], "k:", label="the climate")
    panels[0].set(xlabel="step", ylabel="shift north of the mean centre (cells)")
    panels[1].set(xlabel="step", ylabel="millions of individuals", ylim=(0, None))
    panels[0].legend()


def fragments(panels: list[Axes]) -> None:
    summary, key = (
        lattice.open_sweep(OUTPUTS / "fragments-sweep").isel(case=0),
        "landscape.cell_size",
    )
    level = np.floor(summary.trophic_level + 0.5).clip(max=4)
    lines = [
        {"in the landscape": summary.richness, "in a patch": summary.occupancy.sum("species")},
        {
            name: summary.occupancy.where(level == n).mean("species")
            for n, name in enumerate(("level 1", "level 2", "level 3", "level 4 and up"), start=1)
        },
    ]
    for axes, curves, label in zip(
        panels, lines, ("species", "share of the patches held"), strict=True
    ):
        for name, values in curves.items():
            mean, error = values.mean("replicate"), values.std("replicate")
            error /= values.count("replicate") ** 0.5
            axes.errorbar(summary[key], mean, 2 * error, marker="o", capsize=3, label=name)
            print(name, mean.values.round(2))
        axes.set(
            xlabel="side of the square that holds the patches (km)", ylabel=label, xscale="log"
        )
        axes.legend()


def enrichment(panels: list[Axes]) -> None:
    summary = lattice.open_sweep(OUTPUTS / "enrichment-sweep").squeeze("case")
    warming, feeding, walking = (key for key in summary.folder.dims if key != "replicate")
    treatments = {"control": (0, 0), "warmed": (1, 0), "enriched": (0, 1), "both": (1, 1)}
    for walks, axes in enumerate(panels):
        for label, (warm, rich) in treatments.items():
            shade, style = "C1" if warm else "C0", "--" if rich else "-"
            runs = runs_of(
                summary.isel({warming: warm, feeding: rich, walking: walks}), "enrichment"
            )
            ends = [run.abundance[-1].where(run.trophic_level > 1).load() for run in runs]
            rows = np.array([(end > 0.01).sum("species").mean("x") for end in ends])
            celsius = runs[0].environment.isel(time=0, x=0, missing_dims="ignore")
            mean = rows.mean(axis=0)
            error = 2 * rows.std(axis=0, ddof=1) / len(runs) ** 0.5
            axes.plot(celsius, mean, style, color=shade, label=label)
            axes.fill_between(celsius, mean - error, mean + error, color=shade, alpha=0.12, lw=0)
            plain = rows[:, celsius > 25].mean(axis=1)
            if label == "control":
                control = plain
            change = plain - control
            biomass = np.mean([end.sum("species").mean() for end in ends])
            print(walks, label, f"{plain.mean():.1f}", f"{change.mean():+.1f}", end=" ")
            print(f"± {2 * change.std(ddof=1) / len(runs) ** 0.5:.1f}", f"biomass {biomass:.1f}")
        title = "the animals walk" if walks else "no dispersal"
        axes.set(title=title, xlabel="°C before any warming", ylabel="consumer species at a site")
        axes.set_ylim(0, 23)
    panels[0].legend()


if __name__ == "__main__":
    studies = {stability: 2, connectance: 2, claims: 4, warming: 2, fragments: 2}
    for study, count in (studies | {enrichment: 2}).items():
        if not (OUTPUTS / f"{study.__name__}-sweep").exists():
            continue
        figure, panels = plt.subplots(1, count, figsize=(10, 3.6), layout="constrained")
        study(panels)
        figure.savefig(PICTURES / f"{study.__name__}.png", dpi=90)
