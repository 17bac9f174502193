"""A design from `[sweep.sample]`: from its ranges, its shares and its pedigree, or its table."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice.errors import Findings, LatticeError, nearest, some
from lattice.inputs.pedigrees import read_pedigree
from lattice.inputs.samples import read_samples, samples_in
from lattice.scenario.loading import Loaded
from lattice.scenario.paths import Path, key_of, named_link, path_of
from lattice.scenario.schema import Scenario
from lattice.scenario.sweep_keys import SampleSettings
from lattice.sweeps.own_values import OwnValues
from lattice.sweeps.sampling import BALANCED, TABLE, Design, Diet, Range, diet_of, range_of

_ANY = "*"
_OF_PEDIGREE = 1  # how narrow it counts as
_NEARLY_ALL = 1 - 1e-6  # the most that is taken off a value, since few may be 0


def make_design(
    settings: SampleSettings,
    ranges: Mapping[str, Any],
    within: Mapping[str, Any],
    base: Loaded,
    values: OwnValues,
    findings: Findings,
) -> Design:
    """`ranges` and `within` are those of the settings, by their whole keys."""
    table: dict[str, NDArray] = {}
    spans = {}
    if settings.table is not None:
        with findings.about("sweep.sample.table"):
            table = _table(settings.table, base, values, findings.notes)
        spans = {key: Range(v.min().item(), v.max().item(), "linear") for key, v in table.items()}
    for key, written in ranges.items():
        with findings.about(f"sweep.sample.ranges: {key}"):
            spans[key] = range_of(written)
    others = {key: span for key, span in spans.items() if not diet_of(key)}
    medians = {key: np.quantile(column, 0.5, method="lower") for key, column in table.items()}
    values = values.with_keys({key: medians.get(key, span.at(0.5)) for key, span in others.items()})
    diets: list[Diet] = []
    with findings.about("sweep.sample"):
        shares = _shares(within, settings.pedigree, base, values, findings.notes)
        by_share = _ranges_round(shares, spans, values)
        diets = _diets(spans, by_share, values)
        spans |= by_share
        if not (spans or findings.faults):
            raise LatticeError("there is nothing to draw, since every share or its value is 0.")
    if table:
        return Design(TABLE, len(next(iter(table.values()))), spans, diets, table)
    method = BALANCED if settings.balanced else settings.method
    return Design(method, settings.count or 0, spans, diets)


def _table(source: Any, base: Loaded, values: OwnValues, notes: list[str]) -> dict[str, NDArray]:
    if isinstance(source, str):
        columns = read_samples(base.locate(source), notes)
    else:
        columns = samples_in(source)
    if strays := [key for key in columns if path_of(key)[0] not in Scenario.model_fields]:
        raise LatticeError(
            f"these columns are no keys, as model.stress is one: {some(strays)}. Leave them out."
        )
    return {_with_slashes(key, values): column for key, column in columns.items()}


def _with_slashes(key: str, values: OwnValues) -> str:
    """A key whose species may be spelt as in a summary, which has _ for /."""
    table, name, *rest = *path_of(key), ""
    if table not in ("species", "links") or "_" not in str(name):
        return key
    names = {species.replace("/", "_"): species for species in values.species}
    names |= {species: species for species in values.species}
    mended = " -> ".join(names.get(end, end) for end in str(name).split(" -> "))
    return key if mended == name else key_of(table, mended, *rest[:-1])


def _shares(
    within: Mapping[str, Any],
    pedigree: str | None,
    base: Loaded,
    values: OwnValues,
    notes: list[str],
) -> dict[Path, float]:
    """Later wins: keys for all, the pedigree, keys for one end of links, and keys with no star."""
    layers = [(_narrowness(key), _shares_of_key(key, within[key], values)) for key in within]
    if pedigree is not None:
        by_group = read_pedigree(base.locate(pedigree), notes, values.species, values.fleets)
        of_pedigree: dict[Path, float] = {}
        for path in values.numbers:
            if path[0] in ("species", "links") and len(path) == 3:
                group, trait = str(path[1]).rpartition(" -> ")[2], str(path[2])
                if (group, trait) in by_group:
                    of_pedigree[path] = by_group[group, trait]
        layers.append((_OF_PEDIGREE, of_pedigree))
    layers.sort(key=lambda layer: layer[0])
    return {path: share for _, shares in layers for path, share in shares.items()}


def _narrowness(key: str) -> int:
    if _ANY not in key:
        return _OF_PEDIGREE + 2
    return _OF_PEDIGREE + 1 if set(named_link(key) or ()) - {_ANY} else 0


def _shares_of_key(key: str, share: Any, values: OwnValues) -> dict[Path, float]:
    if type(share) not in (int, float) or not 0 <= share <= 1:
        raise LatticeError(
            f"within: {key} = {share!r}: give a number from 0 to 1, as 0.3 for ± 30%."
        )
    pattern = path_of(key)
    paths = [path for path in values.numbers if _matches(pattern, path)]
    if any(values.numbers[path] for path in paths):
        return dict.fromkeys(paths, share)
    if paths:
        raise LatticeError(f"within: {key} is 0. Give its two ends in `ranges`.")
    alike = (path for path in values.numbers if len(path) == len(pattern) and path[0] == pattern[0])
    known = {
        key_of(*(a if a == _ANY else b for a, b in zip(pattern, path, strict=True)))
        for path in alike
    }
    near = nearest(key.lower(), sorted(known))
    raise LatticeError(
        f"within: the scenario has no number at {key}. "
        + (f"Did you mean {near!r}? " if near else "")
        + "If it is left to the balance or to a default, give its two ends in `ranges`."
    )


def _matches(pattern: Path, path: Path) -> bool:
    """A star stands for any name, and also for either end of a link."""
    if len(pattern) != len(path):
        return False
    for wanted, name in zip(pattern, path, strict=True):
        if wanted not in (name, _ANY) or (wanted == _ANY and isinstance(name, int)):
            ends, wanted_ends = str(name).split(" -> "), str(wanted).split(" -> ")
            if len(ends) != 2 or not _matches(tuple(wanted_ends), tuple(ends)):
                return False
    return True


def _ranges_round(
    shares: Mapping[Path, float], given: Iterable[str], values: OwnValues
) -> dict[str, Range]:
    """A consumer of one resource has no diet to draw."""
    taken, ranges = set(map(path_of, given)), {}
    only_meals = {diet[0] for diet in _paths_of_diets(values) if len(diet) == 1} if shares else ()
    for path, share in shares.items():
        if share and values.numbers[path] and path not in taken and path not in only_meals:
            value = values.same_in_all_runs(path, key := key_of(*path))
            if path_of(key) != path:
                raise LatticeError(
                    f"no key can hold both kinds of quote, as {path[1]} has. Rename it."
                )
            low, high = sorted([value * (1 - min(share, _NEARLY_ALL)), value * (1 + share)])
            ranges[key] = Range(low, high, "linear")
    return ranges


def _diets(given: Iterable[str], by_share: Iterable[str], values: OwnValues) -> list[Diet]:
    """Those of which a share is sampled, by the name of its link.

    Several that are drawn by a share are rescaled among themselves. Or else those that are not
    sampled make room, and if there are none, all do.
    """
    sampled = {path_of(key): key for key in (*given, *by_share) if diet_of(key)}
    drawn, diets = set(map(path_of, by_share)), []
    for paths in _paths_of_diets(values) if sampled else ():
        if sampled.keys().isdisjoint(paths):
            continue
        flexible = [path for path in paths if path in drawn]
        if len(flexible) < 2:
            flexible = [path for path in paths if path not in sampled and values.numbers[path]]
        diet = Diet({}, {})
        for path in paths:
            key = sampled.get(path) or key_of(*path)
            if path in flexible or (path in sampled and not flexible):
                diet.flexible[key] = values.same_in_all_runs(path, key)
            elif path in sampled:
                diet.exact[key] = values.same_in_all_runs(path, key)
        diets.append(diet)
    return diets


def _paths_of_diets(values: OwnValues) -> Iterator[list[Path]]:
    by_consumer: dict[str, list[Path]] = {}
    for path in values.numbers:
        if path[0] == "links" and path[2:] == ("diet",) and isinstance(path[1], str):
            by_consumer.setdefault(path[1].rpartition(" -> ")[2], []).append(path)
    return iter(by_consumer.values())
