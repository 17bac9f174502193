"""Fields that are written once and differ by species: by `{species}`, or by a column of names."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from lattice.errors import Findings, LatticeError, some
from lattice.inputs.maps.file_series import fitting, is_pattern
from lattice.inputs.tables import is_number
from lattice.inputs.text import spelling
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import FromFile, Points, SiteField, with_factors
from lattice.scenario.loading import Loaded
from lattice.world.fields.from_features import species_column
from lattice.world.reading.sources import Sources, source_name

PLACEHOLDER = "{species}"
_NAMING = ("variable", "select", "layer")
_ALIKE_NOTES = 3


def has_placeholder(form: SiteField | None) -> bool:
    """Whether a field names another map for each species."""
    parts = [] if form is None else with_factors(form)
    written = (source_name(own) + str(getattr(own, key, "")) for own in parts for key in _NAMING)
    return any(PLACEHOLDER in text for text in written)


def for_species(form: SiteField, species: str, web: Iterable[str], loaded: Loaded) -> SiteField:
    """With a name in place of each `{species}`. It is the same object if it has none."""

    def files(written: str, name: str) -> tuple[str, list[str]]:
        """The path in the first spelling that is of any file, and those files."""
        spelt = [written.replace(PLACEHOLDER, own) for own in _spellings(name)]
        for own in spelt:
            if loaded.locate(own).exists():
                return own, [own]
            if found := fitting(loaded.locate(""), own):
                return own, found
        return spelt[0], []

    def paths(written: str) -> list[str]:
        if PLACEHOLDER not in written:
            return [written]
        path, found = files(written, species)
        # The pattern of "deer" also fits the files of "deer mouse".
        longer = (n for n in web if spelling(species) in spelling(n) and len(n) > len(species))
        theirs = (
            {own for name in longer for own in files(written, name)[1]}
            if is_pattern(path)
            else set()
        )
        if not (ours := [own for own in found if own not in theirs]):
            raise LatticeError(
                f"{species!r} has no file {loaded.locate(path)}. Add one, or set the key in "
                f"[{key_path(('species', species))}], if only to a number."
            )
        return [path] if ours == found else ours

    def filled(key: str, value: Any) -> Any:
        if isinstance(value, str) and key in ("file", "points", "series"):
            return found[0] if len(found := paths(value)) == 1 else found
        if isinstance(value, str):
            return value.replace(PLACEHOLDER, species)
        if key == "file" and isinstance(value, list):
            return [path for written in value for path in paths(written)]
        if key == "select":
            return {column: filled("", own) for column, own in value.items()}
        return for_species(value, species, web, loaded) if key == "times" else value

    given = {key: getattr(form, key) for key in form.model_fields_set}
    new = {key: filled(key, value) for key, value in given.items()}
    changed = {
        k: v for k, v in new.items() if v is not given[k] and (k == "times" or v != given[k])
    }
    return form.model_copy(update=changed) if changed else form


def _spellings(species: str) -> list[str]:
    """As it is, as MaxEnt and as biomod2 write it. A name never leads to another folder."""
    plain = re.sub(r"""^\.|[/\\*?:"<>|]""", "_", species)
    return list(dict.fromkeys(plain.replace(" ", gap) for gap in " _."))


def _names_in(form: SiteField, sources: Sources) -> list[str] | None:
    if not isinstance(form, FromFile | Points) or (features := sources.features(form)) is None:
        return None
    column = species_column(features, form)
    return None if column is None else features.distinct(column)


def differs_by_species(form: SiteField, sources: Sources) -> bool:
    """Whether a field, or one that multiplies it, has a column of species."""
    parts = (own for own in with_factors(form) if isinstance(own, FromFile | Points))
    found = ((sources.features(own), own) for own in parts)
    return any(features is not None and species_column(features, own) for features, own in found)


def _found_among(wanted: list[str], names: list[str], source: str) -> list[str]:
    """Those of some species that a file's column of `names` has. There must be one."""
    known = set(map(spelling, names))
    if not (found := [name for name in wanted if spelling(name) in known]):
        raise LatticeError(
            f"{source} has nothing of {some(wanted)}. It has {some(names)}. Use those names, "
            f'pick one with select = {{ species = "{(names or [""])[0]}" }}, or give a number.'
        )
    return found


def require_rows(form: SiteField, species: str | None, sources: Sources) -> None:
    """Refuse a species' field that has a column of species, and not that one."""
    if species is not None and (names := _names_in(form, sources)) is not None:
        _found_among([species], names, source_name(form))


def check_species_columns(
    takers: Iterable[tuple[str, str, SiteField]],
    web: Collection[str],
    sources: Sources,
    findings: Findings,
) -> None:
    """Say who is not in a table of amounts, and who is there but not in the web.

    Each taker is a key, a species and its field.
    """
    groups: dict[tuple[str, str], list[tuple[str, str, SiteField]]] = {}
    for taker in takers:
        alike = source_name(taker[2]), repr(getattr(taker[2], "select", None))
        groups.setdefault(alike, []).append(taker)
    for group in groups.values():
        (key, _, form), wanted = group[0], [name for _, name, _ in group]
        source = source_name(form)
        with findings.about(key):
            if (names := _names_in(form, sources)) is None:
                _refuse_other_heading(form, wanted, sources)
                continue
            found = _found_among(wanted, names, source)
            if absent := [name for name in wanted if name not in found]:
                findings.notes.append(f"{key}: {source} has nothing of {some(absent)}.")
            ours = set(map(spelling, web))
            if others := [name for name in names if spelling(name) not in ours]:
                findings.notes.append(f"{key}: {source} also has {some(others)}, not in the web.")


def _refuse_other_heading(form: SiteField, wanted: list[str], sources: Sources) -> None:
    """Each species would otherwise get the rows of all."""
    if len(wanted) < 2 or not isinstance(form, FromFile | Points) or form.select:
        return
    features, names = sources.features(form), set(map(spelling, wanted))
    for heading, column in {} if features is None else features.columns.items():
        if names & {spelling(cell) for cell in column.head if not is_number(cell)}:
            raise LatticeError(
                f"the column {heading!r} of {source_name(form)} names species. Head it `species`."
            )


def without_repeats(notes: Iterable[str]) -> Iterator[str]:
    """Of notes that say the same of many species' fields, only the first."""
    alike: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        alike.setdefault(_gist(note), []).append(note)
    for first, *others in alike.values():
        if len(others) < _ALIKE_NOTES:
            yield from (first, *others)
        else:
            yield f"{first} Likewise for {len(others):,} more species."


def _gist(note: str) -> str:
    """A note on a species' field, without the species' name and without its numbers."""
    if not (parts := re.match(r"""species\.([\w-]+|".*?")\.(.*)""", note)):
        return note
    name = r"[\W_]+".join(re.findall(r"[^\W_]+", parts[1]))
    return re.sub(rf"(?<![^\W_]){name}(?![^\W_])|[\d,_]+", "", parts[2])
