"""Runs that differ only in numbers, as the members of one batch.

A lane is a member. Sixteen members make a group, which has a pack for each of their sites. Outside
kernels, a number that differs between members has one more axis, which comes first.
"""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.state import LANES, Floats

#: The kind of a member that has a fault. It must go alone, to be told what that is.
FAULTY = -1


class Lineup(NamedTuple):
    """Where the members' sites lie in a row. Copies of the last member fill up the last group."""

    members: int
    sites: int  #: of each

    @property
    def groups(self) -> int:
        return -(-self.members // LANES)

    @property
    def columns(self) -> int:
        return self.groups * self.sites * LANES

    @property
    def member_of_lane(self) -> NDArray[np.intp]:
        """As (group, lane)."""
        return np.minimum(np.arange(self.groups * LANES), self.members - 1).reshape(-1, LANES)

    def spread(self, values: NDArray) -> NDArray:
        """From (member, …, site) to (…, column). One member may stand for all."""
        lanes = values[np.minimum(self.member_of_lane, len(values) - 1)]
        return np.moveaxis(lanes, (0, 1), (-3, -1)).reshape(*values.shape[1:-1], self.columns)

    def by_member(self, rows: NDArray) -> NDArray:
        """From (…, column), with any padding, to a new array as (member, …, site)."""
        inner = rows.shape[:-1]
        lanes = rows[..., : self.columns].reshape(*inner, self.groups, self.sites, LANES)
        members = np.moveaxis(lanes, (-3, -1), (0, 1)).copy()
        return members.reshape(self.groups * LANES, *inner, self.sites)[: self.members]

    def columns_of_member(self, member: int) -> slice:
        group, lane = divmod(member, LANES)
        return slice(group * self.sites * LANES + lane, (group + 1) * self.sites * LANES, LANES)

    def columns_of_sites(self, sites: NDArray[np.integer]) -> NDArray[np.intp]:
        """The columns of some sites in every lane, in the order that their own lineup has."""
        packs = np.arange(self.groups)[:, None] * self.sites + sites
        return (packs[..., None] * LANES + np.arange(LANES)).ravel()


class Members(NamedTuple):
    """What a rule is given of a batch."""

    lineup: Lineup  #: of its zone
    seeds: NDArray[np.uint64]
    numbers: Any  #: the rule's `numbers`, with `ByMember` where those differ


class Unlike(Exception):
    """Members that cannot be one batch. Those of one kind may be, unless that is FAULTY."""

    def __init__(self, kinds: NDArray[np.integer]) -> None:
        super().__init__(kinds)
        self.kinds = kinds


def require_sound(is_sound: Any) -> None:
    """Raise `Unlike` unless every member is."""
    if not is_sound.all():
        raise Unlike(np.where(is_sound, 0, FAULTY))


def require_one_kind(likenesses: Iterable[Hashable]) -> None:
    """Raise `Unlike` unless all members have the same likeness."""
    known: dict[Hashable, int] = {}
    kinds = np.array([known.setdefault(likeness, len(known)) for likeness in likenesses])
    if len(known) > 1:
        raise Unlike(kinds)


def shared(choices: NDArray, dimensions: int = 1) -> NDArray:
    """An array of so many dimensions, in which any members must agree, or else are `Unlike`."""
    if choices.ndim <= dimensions:
        return choices
    if (choices != choices[0]).any():
        require_one_kind(member.tobytes() for member in choices)
    return np.asarray(choices[0])


def summed(values: Floats, axis: int = -1) -> Floats:
    """A sum whose rounding does not depend on the other axes, or on how they lie in memory."""
    return np.ascontiguousarray(np.moveaxis(values, axis, -1)).sum(axis=-1)


def summed_by(owners: NDArray[np.intp], values: Floats, count: int) -> Floats:
    """For each of so many owners, the sum of its values along the last axis."""
    rows = int(np.prod(values.shape[:-1]))
    places = (np.arange(rows)[:, None] * count + owners).ravel()
    sums = np.bincount(places, values.ravel(), rows * count)
    return sums.reshape(*values.shape[:-1], count).astype(float, copy=False)
