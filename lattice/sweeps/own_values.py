"""The values that a scenario itself gives its keys, round which samples may be drawn."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import networkx as nx

from lattice.errors import Findings, LatticeError, model_faults
from lattice.scenario.loading import Draft, load
from lattice.scenario.paths import Path
from lattice.scenario.resolving import resolved
from lattice.scenario.schema import Scenario, zone_models
from lattice.world.community.webs import Community, build_community
from models.foodweb.traits import ArenaTraits, Traits
from models.foraging_arena.rule import ForagingArena
from models.foraging_arena.tables import diets_of, tables_of

Values: TypeAlias = dict[Path, float]
_DEFAULTS = {name: field.default for name, field in Traits.model_fields.items() if field.default}


def webs_with(draft: Draft, overrides: Mapping[str, Any], seed: int) -> tuple[Scenario, Community]:
    """A scenario and its webs, which need not balance."""
    findings = Findings()
    loaded = load(draft, overrides, findings)
    findings.raise_faults()
    community = build_community(loaded, seed, findings)
    findings.raise_faults()
    assert community
    return loaded.scenario, community


def ecopath_webs(scenario: Scenario, community: Community) -> list[nx.DiGraph]:
    """Those that have to balance."""
    ruled = zip(zone_models(scenario), community.webs, strict=True)
    return list(dict.fromkeys(web for model, web in ruled if isinstance(model, ForagingArena)))


class OwnValues:
    """Nothing is read until it is asked for."""

    def __init__(self, draft: Draft, cells: Sequence[Mapping[str, Any]]) -> None:
        """Two or more `cells` stand for the sweep's. Each gets a seed of its own."""
        self._draft, self._cells = draft, cells

    def with_keys(self, keys: Mapping[str, Any]) -> "OwnValues":
        """For a scenario that may be sound only with these."""
        return OwnValues(self._draft, [{**cell, **keys} for cell in self._cells])

    @property
    def numbers(self) -> Values:
        """Every number, by its path. A link is named by its species."""
        return self._by_cell[0]

    @property
    def species(self) -> list[str]:
        return list(self._first[1].union)

    @property
    def fleets(self) -> list[str]:
        return [fleet for web in ecopath_webs(*self._first) for fleet in tables_of(web)["fleets"]]

    def same_in_all_runs(self, path: Path, key: str) -> float:
        """One of the `numbers`."""
        if any(values.get(path) != self.numbers[path] for values in self._by_cell):
            raise LatticeError(
                f"{key} has no one value to draw round, since cases or drawn webs differ in it. "
                "Give a drawn web a `seed`, or do a sweep for each case."
            )
        return self.numbers[path]

    @cached_property
    def _first(self) -> tuple[Scenario, Community]:
        return webs_with(self._draft, self._cells[0], 0)

    @cached_property
    def _by_cell(self) -> list[Values]:
        others = (webs_with(self._draft, keys, n) for n, keys in enumerate(self._cells) if n)
        return [_numbers_of(*self._first), *(_numbers_of(*other) for other in others)]


def _numbers_of(scenario: Scenario, community: Community) -> Values:
    keys = resolved(scenario)
    keys["species"] = {
        name: _DEFAULTS | resolved(traits) for name, traits in community.union.nodes(data=True)
    }
    named = {" -> ".join(link): dict(traits) for link, traits in community.union.edges.items()}
    for web in ecopath_webs(scenario, community):
        tables = tables_of(web)
        fleets: list[Any] = list(tables["fleets"].values())
        for name, group in tables["groups"].items():
            given = {trait: group[trait] for trait in ArenaTraits.model_fields if trait in group}
            caught = (f[part].get(name, 0.0) for f in fleets for part in ("landings", "discards"))
            keys["species"][name] = {"catch": sum(caught)} | given | keys["species"][name]
        with model_faults():
            shares, _ = diets_of(web, tables)
        for link, share in zip(web.edges, shares.tolist(), strict=True):
            named[" -> ".join(link)].setdefault("diet", share)
    return dict([*_numbers_in(keys, ()), *_numbers_in(named, ("links",))])


def _numbers_in(value: Any, path: Path) -> Iterator[tuple[Path, float]]:
    if type(value) in (int, float):
        yield path, value
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _numbers_in(inner, (*path, key))
    elif isinstance(value, list):
        for number, inner in enumerate(value, start=1):
            if isinstance(inner, dict):
                yield from _numbers_in(inner, (*path, number))
