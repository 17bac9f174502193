"""What a rule needs to be given: traits, maps, and room."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any, ClassVar, NamedTuple

import networkx as nx


class FieldKey(NamedTuple):
    """A key of a rule that is a field. It cannot be negative."""

    path: tuple[str, ...]  #: within `[model]`
    value: Any
    meaning: str
    unit: str
    is_fixed: bool = False  #: whether it is read only once, and so must not change in time
    in_patch_table: bool = False  #: whether a column of the patches gives it, unless it is set
    has_mean_of_one: bool = False  #: whether a map of it should, as it is relative to a balance


class Reservoir(NamedTuple):
    """Something at each site that is no species, such as a nutrient. It never migrates."""

    name: str  #: of its variable. It must be safe for NetCDF, and differ from all others of a run
    group: str  #: what `[output] record` calls it and its like, and the table that has its keys
    meaning: str
    unit: str  #: as CF writes it
    has_own_start: bool = False  #: given by the user, so that an earlier run's level does not count


class Needs(ABC):
    """The world works out only what some rule asks for here, and notes what none reads."""

    #: Whether it reads `Habitat.suitability`.
    reads_suitability: ClassVar[bool] = False
    #: Whether `background_death` is a probability, and not a rate. A rule that has that trait adds
    #: `Habitat.mortality` to it.
    dies_by_probability: ClassVar[bool] = False

    @property
    @abstractmethod
    def traits(self) -> Collection[str]:
        """The traits of species and links that it reads, and INTERACTIONS if it has those."""

    @property
    def field_keys(self) -> dict[str, FieldKey]:
        """Its keys that are fields, by the names of their variables: `Habitat.fields`, in order."""
        return {}

    @property
    def reservoirs(self) -> Sequence[Reservoir]:
        """What it follows besides the species. `bind` gives them their start."""
        return ()

    @property
    def reads_temperature(self) -> bool:
        """Whether its rates follow `Habitat.temperature`."""
        return False

    @property
    def expects_temperature(self) -> bool:
        """Whether the user asked for that, so that a landscape with none deserves a remark."""
        return False

    @property
    def idle_capacity_remark(self) -> str | None:
        """If it reads no capacity, what to tell a user who gives one."""
        return None

    def bytes_needed(self, web: nx.DiGraph, threads: int) -> float:
        """The memory that it takes for a web on so many threads, whatever the sites."""
        return 0.0
