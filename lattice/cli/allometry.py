"""`lattice allometry`."""

import math
from pathlib import Path
from typing import Any

import xarray as xr

from lattice.cli.console import print_facts, print_notes, require_room_for
from lattice.errors import LatticeError
from lattice.export.tables import write_csv, write_tidy
from lattice.inputs.observations import read_observations
from lattice.scenario.loading import parse_setting
from lattice.scenario.paths import assign_all
from lattice.theory.allometry import USUAL_MASSES, ConsumerResourceModel, fitted_line
from lattice.theory.mortalities import STARVATION_ALONE, by_ageing, by_harvest

_TABLES = ("density", "viable", "extinction", "states", "sensitivity", "by_ageing", "by_harvest")
_FIGURES = ("density", "rates", "losses", "sensitivity", "by_ageing", "by_harvest")


def analyse_allometry(
    masses: str | None,
    table: Path | None,
    observed: Path | None,
    out: Path | None,
    options: dict[str, Any],
    settings: list[str],
    overwrite: bool,
) -> None:
    """Print the line and the viable masses. Write the `table`, or all figures and tables."""
    keys = {key: value for key, value in options.items() if value is not None}
    assign_all(keys, dict(map(parse_setting, settings)))
    encounter = keys.pop("encounter", {})
    if not isinstance(encounter, dict):
        raise LatticeError("encounter is a table. Set its keys, as in encounter.success=0.1.")
    model = ConsumerResourceModel(**keys)
    mass = USUAL_MASSES if masses is None else _numbers(masses)
    steady = model.steady_state(mass)
    notes: list[str] = []
    data = read_observations(observed, notes) if observed else None
    print_notes(notes)
    facts = [("Model", _line(steady.attrs))]
    if data:
        observed_mass, observed_density = data
        line = _line(fitted_line(observed_mass, observed_density))
        facts.append(("Observed", f"{line}, from {len(observed_mass):,} rows"))
    spans = [f"{low:.7g} to {high:.7g} g" for low, high in model.viable_masses()]
    facts.append(("Persist", " and ".join(spans) or "no mass"))
    columns = model.rates(mass).assign(steady[["resource", "density"]].data_vars)
    header = ",".join(map(str, ["mass", *columns])).encode()
    if table and table.is_file() and not (overwrite or table.read_bytes().startswith(header)):
        raise LatticeError(f"{table} exists and is no such table. Replace it with --overwrite.")
    if out or not table:
        out = out or Path("outputs/allometry")
        names = [f"{name}.csv" for name in _TABLES] + [f"{name}.png" for name in _FIGURES]
        require_room_for([out / name for name in names], overwrite)
        facts += _write_all(model, keys, encounter, steady, data, out)
        write_tidy(out / "density.csv", columns)
        facts.append(("Files", str(out)))
    if table:
        write_tidy(table, columns)
        facts.append(("Table", str(table)))
    print_facts(facts)


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise LatticeError(
            f"--masses {text}: write grams with commas between, as in 100,1e6."
        ) from None


def _line(fit: dict[Any, float]) -> str:
    if math.isnan(fit["slope"]):
        return "no line, since fewer than two masses persist"
    return f"slope {fit['slope']:.6f}, and {fit['density_at_1g']:.4g} individuals a m² at 1 g"


def _viable_by_mortality(keys: dict[str, Any]) -> dict[str, list[tuple[float, float]]]:
    """The ranges of mass that persist under each cause of death alone, and under the model's."""
    off = STARVATION_ALONE
    cases: dict[str, dict[str, Any]] = {
        "starvation alone": off,
        "ageing": off | {"survivorship": True},
        "ageing, ten times as fast": off | {"survivorship": True, "actuarial_multiplier": 10.0},
        "a generalist predator": off | {"predation": 0.37},
        "a specialist predator": off | {"predation": 1.0},
        "harvest of 1e-7 a second": off | {"harvest": 1e-7},
        "as set": {},
    }
    return {
        name: ConsumerResourceModel(**keys | case).viable_masses() for name, case in cases.items()
    }


def _time_scales(states: xr.Dataset) -> str:
    """How much faster than they breed animals grow hungry and recover."""
    parts = []
    for name in ("starvation", "recovery"):
        faster = states[name] / states["reproduction"]
        parts.append(f"{name} {float(faster.min()):.3g} to {float(faster.max()):.3g}")
    return f"{' and '.join(parts)} times reproduction"


def _write_all(
    model: ConsumerResourceModel,
    keys: dict[str, Any],
    encounter: dict[str, float],
    steady: xr.Dataset,
    observed: Any,
    out: Path,
) -> list[tuple[str, str]]:
    """Write every figure, and every table but that of density. Give further facts to print."""
    from lattice.figures import allometry as figures

    mass = steady["mass"].to_numpy()
    states = model.nutritional_states(mass)
    study = model.sensitivity(mass)
    limits = xr.Dataset(
        {
            "harvest": model.extinction_harvest(mass),
            "hunters": model.extinction_hunters(mass, **encounter),
        }
    )
    ageing, harvest = by_ageing(keys, mass), by_harvest(keys, mass)
    viable = _viable_by_mortality(keys)
    rows = [(name, *span) for name, spans in viable.items() for span in spans]
    write_csv(out / "viable.csv", ("mortality", "smallest", "largest"), rows)
    tables = {"extinction": limits, "states": states, "sensitivity": study[["correlation"]]}
    tables |= {"by_ageing": ageing, "by_harvest": harvest}
    for name, dataset in tables.items():
        write_tidy(out / f"{name}.csv", dataset)
    figures.draw_density(steady, states, observed, out / "density.png")
    figures.draw_rates(model.rates(mass), states, out / "rates.png")
    figures.draw_losses(viable, limits, out / "losses.png")
    figures.draw_ageing(ageing, out / "by_ageing.png")
    figures.draw_harvest(harvest, out / "by_harvest.png")
    figures.draw_sensitivity(study, out / "sensitivity.png")
    return [("With states", _line(states.attrs)), ("Time scales", _time_scales(states))]
