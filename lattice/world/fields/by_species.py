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
    written = (source_name(part) + str(getattr(part, key, "")) for part in parts for key in _NAMING)
    return any(PLACEHOLDER in text for text in written)


def for_species(form: SiteField, species: str, web: Iterable[str], loaded: Loaded) -> SiteField:
    """A field with a name in place of each `{species}`. It is the same object if it has none."""

    def named(value: Any) -> Any:
        return value.replace(PLACEHOLDER, species) if isinstance(value, str) else value

    def filled(key: str, value: Any) -> Any:
        if key in ("file", "points", "series") and isinstance(value, str):
            paths = _paths_of(species, value, web, loaded)
            return paths[0] if len(paths) == 1 else paths
        if key == "file" and isinstance(value, list):
            return [path for written in value for path in _paths_of(species, written, web, loaded)]
        if key == "select":
            return {column: named(wanted) for column, wanted in value.items()}
        return for_species(value, species, web, loaded) if key == "times" else named(value)

    changed = {}
    for key in form.model_fields_set:
        old = getattr(form, key)
        new = filled(key, old)
        if new is not old and (key == "times" or new != old):  # forms with arrays do not compare
            changed[key] = new
    return form.model_copy(update=changed) if changed else form


def _paths_of(species: str, written: str, web: Iterable[str], loaded: Loaded) -> list[str]:
    """The path that `written` is for one species, or its files if that fits another's too."""
    if PLACEHOLDER not in written:
        return [written]
    path, files = _files_of(species, written, loaded)
    of_others = set()
    if is_pattern(path):  # that of "deer" also fits the files of "deer mouse"
        for other in web:
            if spelling(species) in spelling(other) and len(other) > len(species):
                of_others.update(_files_of(other, written, loaded)[1])
    its_files = [file for file in files if file not in of_others]
    if not its_files:
        raise LatticeError(
            f"{species!r} has no file {loaded.locate(path)}. Add one, or set the key in "
            f"[{key_path(('species', species))}], if only to a number."
        )
    return [path] if its_files == files else its_files


def _files_of(species: str, written: str, loaded: Loaded) -> tuple[str, list[str]]:
    """The path with the first spelling of a name under which there is any file, and the files."""
    paths = [written.replace(PLACEHOLDER, name) for name in _spellings(species)]
    for path in paths:
        if loaded.locate(path).exists():
            return path, [path]
        if files := fitting(loaded.locate(""), path):
            return path, files
    return paths[0], []


def _spellings(species: str) -> list[str]:
    """A name as it is, and as MaxEnt and biomod2 write it. None leads to another folder."""
    plain = re.sub(r"""^\.|[/\\*?:"<>|]""", "_", species)
    return list(dict.fromkeys(plain.replace(" ", gap) for gap in " _."))


def _names_in(form: SiteField, sources: Sources) -> list[str] | None:
    if not isinstance(form, FromFile | Points) or (features := sources.features(form)) is None:
        return None
    column = species_column(features, form)
    return None if column is None else features.distinct(column)


def differs_by_species(form: SiteField, sources: Sources) -> bool:
    """Whether a field, or one that multiplies it, has a column of species."""
    for part in with_factors(form):
        if isinstance(part, FromFile | Points):
            features = sources.features(part)
            if features is not None and species_column(features, part):
                return True
    return False


def _found_among(wanted: list[str], names: list[str], source: str) -> list[str]:
    """The `wanted` species that a file's column of `names` has. There must be one."""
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
    for key, name, form in takers:
        rows = source_name(form), repr(getattr(form, "select", None))
        groups.setdefault(rows, []).append((key, name, form))
    for group in groups.values():
        key, _, form = group[0]
        wanted = [name for _, name, _ in group]
        source = source_name(form)
        with findings.about(key):
            if (names := _names_in(form, sources)) is None:
                _refuse_other_heading(form, wanted, sources)
                continue
            found = _found_among(wanted, names, source)
            if absent := [name for name in wanted if name not in found]:
                findings.notes.append(f"{key}: {source} has nothing of {some(absent)}.")
            in_web = set(map(spelling, web))
            if others := [name for name in names if spelling(name) not in in_web]:
                findings.notes.append(f"{key}: {source} also has {some(others)}, not in the web.")


def _refuse_other_heading(form: SiteField, wanted: list[str], sources: Sources) -> None:
    """Each species would otherwise get the rows of all."""
    if len(wanted) < 2 or not isinstance(form, FromFile | Points) or form.select:
        return
    features, names = sources.features(form), set(map(spelling, wanted))
    if features is None:
        return
    for heading, column in features.columns.items():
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
