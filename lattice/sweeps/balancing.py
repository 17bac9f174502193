"""Samples that are drawn until enough of them have an Ecopath model that balances."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError, model_faults, some
from lattice.scenario.loading import Draft
from lattice.scenario.paths import path_of
from lattice.sweeps.own_values import ecopath_webs, webs_with
from lattice.sweeps.sampling import Design, random_numbers
from lattice.world.batches.at_once import Columns, traits_by_member
from lattice.world.batches.places import nudged
from models.foodweb.traits import ARENA_TRAITS, DERIVED, LINKS, SPECIES, TRAITS_BY_MEMBER
from models.foraging_arena.balance import balance_of
from models.foraging_arena.review import is_sound
from models.foraging_arena.tables import has_derived_growth

#: It gives up if fewer than about one in so many balance.
RAREST = 10_000
_BENEFIT = 3  # samples that it is credited with, so that bad luck at first does not end it
_NUMBERS_AT_ONCE = 1_000_000
_MOST_AT_ONCE = 20_000  # samples


def balanced_samples(
    draft: Draft, overrides: Mapping[str, Any], design: Design, seed: int, count: int
) -> tuple[dict[str, NDArray], int]:
    """The first `count` that balance, and how many were drawn for them.

    Each is drawn by itself, so a larger count changes none of them.
    """
    judges = _judges(draft, overrides, design)
    random, keys = random_numbers(seed), len(design.ranges)
    most = max(1, min(_NUMBERS_AT_ONCE // keys, _MOST_AT_ONCE))
    kept: list[NDArray] = []
    found = drawn = 0
    culprits = Counter[str]()
    while found < count:
        if drawn > RAREST * (found + _BENEFIT):
            raise _too_rare(found, drawn, culprits)
        size = min(most, (count - found) * (drawn + 1) // (found + 1) + 16)
        shares = random.random((size, keys))
        samples, is_balanced = design.samples_at(shares), np.ones(size, bool)
        for judge in judges:
            by_group = judge.soundness(samples, size)
            is_balanced &= by_group.all(axis=1)
            culprits.update(dict(zip(judge.web, (~by_group).sum(axis=0).tolist(), strict=True)))
        chosen = np.flatnonzero(is_balanced)[: count - found]
        kept.append(shares[chosen])
        found += len(chosen)
        drawn += size if found < count else int(chosen[-1]) + 1
    return design.samples_at(np.concatenate(kept)), drawn


def notes_on_balancing(count: int, drawn: int) -> list[str]:
    """What the user should know, if any sample was turned down."""
    if count == drawn:
        return []
    return [
        f"It took {drawn:,} draws to find {count:,} samples that balance. So those do not fill "
        "their ranges evenly."
    ]


class _Judge:
    """Balances one web with the values of many samples."""

    def __init__(self, web: nx.DiGraph, key_with: Mapping[float, str]) -> None:
        """Each sampled key has given the web a value by which it is known."""
        self.web = web
        self._places: dict[tuple[str, str], dict[int, str]] = {}
        for owners, view in ((SPECIES, web.nodes), (LINKS, web.edges)):
            for number, traits in enumerate(view.values()):
                for trait in traits.keys() & ARENA_TRAITS:
                    if traits[trait] in key_with:
                        self._places.setdefault((owners, trait), {})[number] = key_with[
                            traits[trait]
                        ]

    def soundness(self, samples: Columns, size: int) -> NDArray[np.bool_]:
        """By sample and group."""
        if has_derived_growth(self.web):  # which is worked out in its tables, for one at a time
            return np.array([self._soundness_of(samples, sample) for sample in range(size)])
        web = self.web.copy(as_view=True)
        by_member = traits_by_member(web, self._places, samples)
        web.graph = self.web.graph | {DERIVED: {}, TRAITS_BY_MEMBER: by_member}
        return np.broadcast_to(_is_sound(web), (size, len(web)))

    def _soundness_of(self, samples: Columns, sample: int) -> NDArray[np.bool_]:
        web = self.web.copy()
        web.graph[DERIVED] = {}
        owned = {SPECIES: list(web.nodes.values()), LINKS: list(web.edges.values())}
        for (owners, trait), keys in self._places.items():
            for number, key in keys.items():
                owned[owners][number][trait] = float(samples[key][sample])
        try:
            return _is_sound(web)
        except LatticeError:  # such as a system with no one solution
            return np.zeros(len(web), bool)


def _is_sound(web: nx.DiGraph) -> NDArray[np.bool_]:
    with model_faults(), np.errstate(all="ignore"):
        return is_sound(balance_of(web))


def _judges(draft: Draft, overrides: Mapping[str, Any], design: Design) -> list[_Judge]:
    typical = {key: v for key, v in design.typical.items() if path_of(key)[-1] in ARENA_TRAITS}
    probes = nudged(typical, {key: value + 1 for key, value in typical.items()})
    webs = ecopath_webs(*webs_with(draft, {**overrides, **probes}, seed=0))
    if not webs:
        raise LatticeError(
            "sweep.sample.balanced: only the foraging-arena rule has a balance. Leave it out."
        )
    return [_Judge(web, {value: key for key, value in probes.items()}) for web in webs]


def _too_rare(found: int, drawn: int, culprits: Counter[str]) -> LatticeError:
    worst = [f"{name} ({times / drawn:.0%})" for name, times in culprits.most_common() if times]
    return LatticeError(
        f"sweep.sample.balanced: {found:,} of {drawn:,} samples balance, which is too few. These "
        f"groups are unbalanced most often: {some(worst)}. Draw them and their consumers from "
        "narrower ranges, or draw fewer keys."
    )
