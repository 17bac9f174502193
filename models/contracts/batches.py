"""What a rule tells of itself, so that many runs can go as one batch."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any, ClassVar

import networkx as nx

from models.context import Context
from models.numbers import stacked


class Batching(ABC):
    """Any of a rule's `numbers` may differ between members, each of which works out its own.

    It is quicker for all to work them out at once. The rule then gets a column of the members'
    values in place of a key, and its web has their traits as `TRAITS_BY_MEMBER`. Its `check`,
    `numbers`, `balance` and `trophic_levels` give each member's own result, or raise `Unlike`.
    """

    #: The keys in which the members of a batch must agree, besides those that are no numbers.
    shared_keys: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def numbers(self, context: Context) -> Any:
        """All that its kernels take of its keys and its web, as a tree of `models.numbers`."""

    def numbers_in(self, context: Context) -> Any:
        """Those of a batch's members, or else those of one run."""
        return context.members.numbers if context.members else self.numbers(context)

    def joined(self, of_members: Sequence[Any]) -> Any:
        """The numbers of a batch, from those of each member."""
        return stacked(of_members)

    @property
    def keys_at_once(self) -> Collection[str]:
        """The keys that it can take for all members at once, by their paths within `[model]`."""
        return ()

    def traits_at_once(self, web: nx.DiGraph) -> Collection[str]:
        """The same for the traits of species and links."""
        return ()
