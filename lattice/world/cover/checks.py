"""Whether a table of land cover fits the map, the rules and the form of movement.

`is_met` says of each class whether any site has it, and then the same of values that are no class.
"""

from collections.abc import Collection, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError, about_some, some
from lattice.scenario.schema import Scenario, zone_models
from lattice.world.cover.effects import Effects
from lattice.world.cover.means import Mean
from lattice.world.cover.survey import KEY, Shares, Survey

_HIGH_RESISTANCE = 10  # times that of the ground beside it
_MOST_SHARE_OF_A_LINE = 1 / 3  # of a cell. Scattered pixels that cover more may join up by chance


def require_classes(name: str, is_met: NDArray[np.bool_], strangers: list[float]) -> None:
    """Refuse a map that has any of the `strangers` at a site."""
    if not is_met[-1]:
        return
    if broken := [value for value in strangers if not value.is_integer()]:
        raise LatticeError(
            f"{name} holds {broken[0]:.9g}, and a class is a whole number. If the map has been "
            'resampled, do that again by the "nearest" pixel.'
        )
    codes = some([f"{value:.0f}" for value in strangers], 30)
    raise LatticeError(
        f"{name} has classes that the table lacks: {codes}. Give each a row, which may be blank, "
        "or declare it as NoData in the map."
    )


def most_mortality(scenario: Scenario) -> float:
    """It is 1 if any rule takes it as a probability."""
    return 1.0 if any(model.dies_by_probability for model in zone_models(scenario)) else np.inf


def require_probabilities(scenario: Scenario, effects: Effects) -> None:
    """Refuse a mortality that is too large for a rule."""
    most = most_mortality(scenario)
    for (code, _), cells in effects.rows.items():
        if cells.get("mortality", 0) > most:
            raise LatticeError(
                f"class {code} has a mortality of {cells['mortality']:g}. Under this rule that is "
                "a probability, so it must be at most 1."
            )


def note_idle_effects(scenario: Scenario, effects: Effects) -> Iterator[str]:
    """Say which columns do less than they seem to, under these rules and this movement."""
    migration = scenario.migration
    if effects.is_in_use("mortality"):
        rules = [m.rule for m in zone_models(scenario) if "background_death" not in m.traits]
        for rule in dict.fromkeys(rules):
            yield f"{KEY}: `mortality` has no effect under the rule {rule!r}."
    if effects.is_in_use("resistance") and not migration.active:
        yield f"{KEY}: `resistance` has no effect while migration is switched off."
    elif effects.is_in_use("narrow") and scenario.landscape.is_grid and not migration.by_distance:
        yield (
            f"{KEY}: movement by cell knows no `narrow` classes. They count by their area like "
            "any other, so a thin road hardly slows anyone. Give species a `walk_distance`."
        )


def note_missing_rows(
    effects: Effects, is_met: NDArray[np.bool_], web: Collection[str]
) -> Iterator[str]:
    """Name the species that have rows for some classes of the map, and none for others."""
    met = {code for code, is_there in zip(effects.codes, is_met, strict=False) if is_there}
    general = {code for code, species in effects.rows if species is None}
    if not (without_general := sorted(met - general)):
        return
    named = effects.named
    lacking = {
        species: [code for code in without_general if (code, species) not in effects.rows]
        for species in web
        if general or species in named
    }
    yield from about_some(
        [f"{name} ({some(list(map(str, codes)))})" for name, codes in lacking.items() if codes],
        f"{KEY}: with no row for them, some classes are open ground to these species: {{}}.",
    )


def note_vanishing_lines(
    codes: list[int], means: Iterable[Mean], shares: Shares, survey: Survey
) -> Iterator[str]:
    """Name the classes that resist, are not narrow, and lie in lines that a cell's mean loses.

    Such a class fills much of no cell. Pixels are read only round the cell that has most of it.
    """
    table, vanishing = shares.table, set()
    for _, resistances, narrow in {mean for mean in means if mean.kind == "connectivity"}:
        for number, resistance in enumerate(resistances):
            if number in narrow or resistance < _HIGH_RESISTANCE:
                continue
            entries = np.flatnonzero(table.indices == number)
            if not len(entries) or table.data[entries].max() > _MOST_SHARE_OF_A_LINE:
                continue
            fullest = entries[table.data[entries].argmax()]
            cell = int(np.searchsorted(table.indptr, fullest, side="right")) - 1
            ground = table[[cell]].toarray()[0, : len(codes)].argmax()
            stands_out = resistance / resistances[ground] >= _HIGH_RESISTANCE
            if stands_out and survey.has_line_near(number, cell):
                vanishing.add(codes[number])
    yield from about_some(
        list(map(str, sorted(vanishing))),
        f"{KEY}: some classes with a high resistance form lines thinner than a cell, and all but "
        "vanish in its mean: {}. Mark them `narrow`, or give them as [[barriers]] instead.",
    )
