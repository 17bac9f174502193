"""A design from `[sweep.sample]`: from its ranges, its shares and its pedigree, or its table."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from numpy.typing import NDArray

from lattice.errors import Findings, LatticeError, suggest
from lattice.inputs.pedigrees import read_pedigree
from lattice.inputs.samples import read_samples, samples_in
from lattice.scenario.loading import Loaded
from lattice.scenario.paths import Path, key_of, path_of
from lattice.scenario.sweep_keys import SampleSettings
from lattice.sweeps.own_values import OwnValues
from lattice.sweeps.sampling import BALANCED, TABLE, Design, Diet, Range, diet_of, range_of

_ANY = "*"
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
            table = _table(settings.table, base, findings.notes)
        spans = {key: Range(v.min().item(), v.max().item(), "linear") for key, v in table.items()}
    for key, written in ranges.items():
        with findings.about(f"sweep.sample.ranges: {key}"):
            spans[key] = range_of(written)
    diets: list[Diet] = []
    with findings.about("sweep.sample"):
        shares = _shares(within, settings.pedigree, base, values, findings.notes)
        spans |= _ranges_round(shares, spans, values)
        diets = _diets(spans, values)
        if not (spans or findings.faults):
            raise LatticeError("there is nothing to draw, since every share or its value is 0.")
    if table:
        return Design(TABLE, len(next(iter(table.values()))), spans, diets, table)
    method = BALANCED if settings.balanced else settings.method
    return Design(method, settings.count or 0, spans, diets)


def _table(source: Any, base: Loaded, notes: list[str]) -> dict[str, NDArray]:
    return (
        read_samples(base.locate(source), notes) if isinstance(source, str) else samples_in(source)
    )


def _shares(
    within: Mapping[str, Any],
    pedigree: str | None,
    base: Loaded,
    values: OwnValues,
    notes: list[str],
) -> dict[Path, float]:
    """Later wins: keys with a star, the pedigree, and keys with none."""
    shares: dict[Path, float] = {}
    for key in sorted(within, key=lambda key: -key.count(_ANY)):
        if _ANY in key:
            shares |= _shares_of_key(key, within[key], values)
    if pedigree is not None:
        by_group = read_pedigree(base.locate(pedigree), notes, values.species, values.fleets)
        for path in values.numbers:
            if path[0] in ("species", "links") and len(path) == 3:
                group = str(path[1]).rpartition(" -> ")[2]
                if (group, path[2]) in by_group:
                    shares[path] = by_group[group, str(path[2])]
    for key in within:
        if _ANY not in key:
            shares |= _shares_of_key(key, within[key], values)
    return shares


def _shares_of_key(key: str, share: Any, values: OwnValues) -> dict[Path, float]:
    if type(share) not in (int, float) or not 0 <= share <= 1:
        raise LatticeError(f"within: {key} = {share}: give a share from 0 to 1, as 0.3 for ± 30%.")
    pattern = path_of(key)
    paths = [path for path in values.numbers if _matches(pattern, path)]
    if not any(values.numbers[path] for path in paths):
        known = (key_of(*path) for path in values.numbers if len(path) == len(pattern))
        hint = "" if paths or _ANY in key else f" {suggest(key, known)}"
        raise LatticeError(
            f"within: the scenario gives {key} no number other than 0. Give it one, or give its "
            f"two ends in `ranges`.{hint}"
        )
    return dict.fromkeys(paths, share)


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
            low, high = sorted([value * (1 - min(share, _NEARLY_ALL)), value * (1 + share)])
            ranges[key] = Range(low, high, "linear")
    return ranges


def _diets(keys: Iterable[str], values: OwnValues) -> list[Diet]:
    """Those of which a share is sampled, by the name of its link."""
    sampled = {path_of(key): key for key in keys if diet_of(key)}
    diets = []
    for paths in _paths_of_diets(values) if sampled else ():
        if sampled.keys() & paths:
            keys_of_paths = {path: sampled.get(path) or key_of(*path) for path in paths}
            diets.append(Diet({k: values.same_in_all_runs(p, k) for p, k in keys_of_paths.items()}))
    return diets


def _paths_of_diets(values: OwnValues) -> Iterator[list[Path]]:
    by_consumer: dict[str, list[Path]] = {}
    for path in values.numbers:
        if path[0] == "links" and path[2:] == ("diet",) and isinstance(path[1], str):
            by_consumer.setdefault(path[1].rpartition(" -> ")[2], []).append(path)
    return iter(by_consumer.values())
