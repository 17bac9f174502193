"""`lattice balance`."""

from pathlib import Path

from lattice.cli.console import console, print_facts, print_notes, print_table, require_room_for
from lattice.errors import LatticeError
from lattice.export.tables import write_tidy
from lattice.scenario.loading import parse_setting
from lattice.theory.balance import balanced

_COLUMNS = {
    "trophic_level": "level",
    "biomass": "biomass",
    "pb": "PB",
    "qb": "QB",
    "ee": "EE",
    "other_mortality": "M",
    "fishing_mortality": "F",
}
_LEGEND = "Biomass is in t/km², and rates are for a year. M is other mortality, and F is fishing."


def show_balance(
    scenario: Path, csv: Path | None, settings: list[str], zone: int, overwrite: bool
) -> None:
    """Print the table, and then any reason why it cannot run."""
    require_room_for([csv] if csv else [], overwrite, "--csv")
    table, notes, faults = balanced(scenario, dict(map(parse_setting, settings)), zone)
    print_notes(notes)
    labels = [table[name].to_numpy().tolist() for name in ("group", "type")]
    numbers = [[f"{value:.4g}" for value in table[name].to_numpy()] for name in _COLUMNS]
    rows = list(zip(*labels, *numbers, strict=True))
    print_table(["group", "type", *_COLUMNS.values()], rows, labels=2)
    console().print(f"\n{_LEGEND}")
    if csv:
        csv.parent.mkdir(parents=True, exist_ok=True)
        write_tidy(csv, table)
        print_facts([("Table", str(csv))])
    if faults:
        raise LatticeError(*faults)
    console().print("The model is balanced.", style="green")
