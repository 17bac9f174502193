"""Fields that are written once and differ by species: by `{species}`, or by a column of names."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from lattice.errors import Findings, LatticeError, some
from lattice.inputs.maps.file_series import fitting
from lattice.inputs.text import likeness
from lattice.scenario.explain import key_path
from lattice.scenario.field_forms import FromFile, Points, SiteField, with_factors
from lattice.scenario.loading import Loaded
from lattice.world.feature_fields import species_column
from lattice.world.sources import Sources, source_name

PLACEHOLDER = "{species}"
_ALIKE_NOTES = 3


def has_placeholder(form: SiteField | None) -> bool:
    """Whether a field names another file for each species."""
    return form is not None and any(PLACEHOLDER in source_name(own) for own in with_factors(form))


def for_species(form: SiteField, species: str, loaded: Loaded) -> SiteField:
    """With a name in place of each `{species}`. It is the same object if it has none."""

    def path(written: str) -> str:
        if PLACEHOLDER not in written:
            return written
        spelt = [written.replace(PLACEHOLDER, own) for own in _spellings(species)]
        for own in spelt:
            if loaded.locate(own).exists() or fitting(loaded.locate(""), own):
                return own
        raise LatticeError(
            f"{species!r} has no file {loaded.locate(spelt[0])}. Add one, or set the key in "
            f"[{key_path(('species', species))}], if only to a number."
        )

    def filled(key: str, value: Any) -> Any:
        if isinstance(value, str):
            is_path = key in ("file", "points", "series")
            return path(value) if is_path else value.replace(PLACEHOLDER, species)
        if key == "file" and isinstance(value, list):
            return list(map(path, value))
        if key == "select":
            return {column: filled("", own) for column, own in value.items()}
        return for_species(value, species, loaded) if key == "times" else value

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
    return None if column is None else sorted(set(features.texts(column)) - {""})


def differs_by_species(form: SiteField, sources: Sources) -> bool:
    """Whether a field, or one that multiplies it, has a column of species."""
    parts = (own for own in with_factors(form) if isinstance(own, FromFile | Points))
    found = ((sources.features(own), own) for own in parts)
    return any(features is not None and species_column(features, own) for features, own in found)


def species_in(form: SiteField, sources: Sources, among: Iterable[str]) -> list[str] | None:
    """Those of some species that a field's column of them has. None if it has no such column."""
    if (names := _names_in(form, sources)) is None:
        return None
    known = set(map(likeness, names))
    return [name for name in among if likeness(name) in known]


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
        groups.setdefault((source_name(taker[2]), repr(getattr(taker[2], "select", 0))), []).append(
            taker
        )
    for (source, _), group in groups.items():
        (key, _, form), wanted = group[0], [name for _, name, _ in group]
        with findings.about(key):
            if (names := _names_in(form, sources)) is None:
                continue
            if not (found := species_in(form, sources, wanted)):
                raise LatticeError(
                    f"{source} has nothing of {some(wanted)}. It has {some(names)}. Use those "
                    f'names, or pick one with select = {{ species = "{(names or [""])[0]}" }}.'
                )
            if absent := [name for name in wanted if name not in found]:
                findings.notes.append(f"{key}: {source} has nothing of {some(absent)}.")
            ours = set(map(likeness, web))
            if others := [name for name in names if likeness(name) not in ours]:
                findings.notes.append(f"{key}: {source} also has {some(others)}, not in the web.")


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
