"""What each class does to each species, from the table and the scenario's own rows."""

from collections.abc import Collection, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

from lattice.errors import LatticeError, suggest
from lattice.inputs.cover.table import EFFECTS, ClassRow, read_cover_table
from lattice.inputs.text import as_spelt_in
from lattice.scenario.cover_keys import ClassEffects, CoverSettings
from lattice.scenario.explain import key_path
from lattice.scenario.loading import Loaded

#: By class, and by species or None for the general row: the cells that are not blank.
_Rows = dict[tuple[int, str | None], dict[str, float]]


class Effects(NamedTuple):
    """The rows of the table, with those of the scenario laid over them."""

    codes: list[int]  #: of the classes, ascending
    rows: _Rows

    def of(self, species: str | None, effect: str) -> tuple[float, ...] | None:
        """One effect of each class on a species, or None if all its cells are blank."""
        cells = [
            self.rows.get((code, None), {}) | self.rows.get((code, species), {})
            for code in self.codes
        ]
        if not any(effect in given for given in cells):
            return None
        return tuple(given.get(effect, EFFECTS[effect]) for given in cells)

    def narrow(self, species: str | None) -> tuple[int, ...]:
        """The places in `codes` of the classes that are narrow for a species."""
        flags = self.of(species, "narrow") or ()
        return tuple(number for number, is_narrow in enumerate(flags) if is_narrow)

    def is_in_use(self, effect: str) -> bool:
        """Whether any row has a value for it that does something."""
        idle = EFFECTS[effect]
        return any(cells.get(effect, idle) != idle for cells in self.rows.values())

    @property
    def named(self) -> set[str]:
        """The species that have a row of their own."""
        return {species for _, species in self.rows if species is not None}


def effects_of(
    settings: CoverSettings, web: Collection[str], loaded: Loaded, notes: list[str]
) -> Effects:
    """A cell in the scenario replaces the same cell of the table."""
    rows: _Rows = {}
    if settings.table is not None:
        table = loaded.read(read_cover_table, settings.table, notes, sheet=settings.sheet)
        rows = _by_class_and_species(table, web)
    for key, cells in _by_class_and_species(list(_written_rows(settings)), web).items():
        rows[key] = rows.get(key, {}) | cells
    return Effects(sorted({code for code, _ in rows}), rows)


def _written_rows(settings: CoverSettings) -> Iterator[ClassRow]:
    def cells(record: ClassEffects) -> dict[str, float]:
        return {name: float(v) for name, v in record if name in EFFECTS and v is not None}

    for code, general in (settings.classes or {}).items():
        place = key_path(("classes", code))
        if cells(general) or not general.species:
            yield ClassRow(int(code), None, cells(general), place)
        for species, record in (general.species or {}).items():
            yield ClassRow(int(code), species, cells(record), place)


def _by_class_and_species(rows: Sequence[ClassRow], web: Collection[str]) -> _Rows:
    found: _Rows = {}
    faults, unknown = [], set()
    spelt = cache(partial(as_spelt_in, list(web)))
    for row in rows:
        species = None if row.species is None else spelt(row.species)
        if species is not None and species not in web:
            if species not in unknown:
                faults.append(
                    f"{row.place}: the web has no species {species!r}. {suggest(species, web)}"
                )
            unknown.add(species)
        elif (row.code, species) in found:
            kind = "general row" if species is None else f"row for {species}"
            faults.append(f"{row.place}: class {row.code} has a {kind} already. Keep one.")
        found[row.code, species] = row.effects
    if faults:
        raise LatticeError(*faults)
    return found
