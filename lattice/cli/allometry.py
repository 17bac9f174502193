"""`lattice allometry`."""

from pathlib import Path
from typing import Any

import xarray as xr

from lattice.cli.console import print_facts, print_notes, require_room_for
from lattice.errors import LatticeError
from lattice.export.tables import write_csv, write_tidy
from lattice.inputs.observations import read_observations
from lattice.scenario.loading import assign_all, parse_setting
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
    if not isinstance(encounter := keys.pop("encounter", {}), dict):
        raise LatticeError("encounter is a table. Set its keys, as in encounter.success=0.1.")
    model, mass = (
        ConsumerResourceModel(**keys),
        USUAL_MASSES if masses is None else _numbers(masses),
    )
    steady, notes = model.steady_state(mass), list[str]()
    data = read_observations(observed, notes) if observed else None
    print_notes(notes)
    facts = [("Model", _line(steady.attrs))]
    facts += (
        [("Observed", f"{_line(fitted_line(*data))}, from {len(data[0]):,} rows")] if data else []
    )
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
    if fit["slope"] != fit["slope"]:
        return "no line, since fewer than two masses persist"
    return f"slope {fit['slope']:.6f}, and {fit['density_at_1g']:.4g} individuals a m² at 1 g"


def _write_all(
    model: ConsumerResourceModel,
    keys: dict[str, Any],
    encounter: dict[str, float],
    steady: xr.Dataset,
    observed: Any,
    out: Path,
) -> list[tuple[str, str]]:
    from lattice.figures import allometry as figures

    mass = steady["mass"].to_numpy()
    states, study = model.nutritional_states(mass), model.sensitivity(mass)
    limits = xr.Dataset(
        {
            "harvest": model.extinction_harvest(mass),
            "hunters": model.extinction_hunters(mass, **encounter),
        }
    )
    ageing, harvest = by_ageing(keys, mass), by_harvest(keys, mass)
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
    viable = {
        name: ConsumerResourceModel(**keys | own).viable_masses() for name, own in cases.items()
    }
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
    faster = {name: states[name] / states["reproduction"] for name in ("starvation", "recovery")}
    paces = " and ".join(
        f"{n} {float(v.min()):.3g} to {float(v.max()):.3g}" for n, v in faster.items()
    )
    return [
        ("With states", f"{_line(states.attrs)}"),
        ("Time scales", f"{paces} times reproduction"),
    ]
