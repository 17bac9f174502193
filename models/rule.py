"""The contract between the engine and a local rule."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import networkx as nx
import numpy as np

from models.context import Context
from models.foodweb.structure import basal_species
from models.foodweb.traits import trait_values
from models.habitat import Habitat
from models.record import Record
from models.state import Floats, Populations

INDIVIDUALS = ("individuals", "1")


class Reservoir(NamedTuple):
    """Something at each site that is no species, such as a nutrient. It never migrates."""

    name: str  #: of its variable. It must be safe for NetCDF, and differ from all others of a run
    group: str  #: what `[output] record` calls it and its like
    meaning: str
    unit: str  #: as CF writes it
    has_own_start: bool = False  #: given by the user, so that an earlier run's level does not count


class FieldKey(NamedTuple):
    """A key of a rule that is a field."""

    path: tuple[str, ...]  #: within `[model]`
    value: Any
    meaning: str
    unit: str
    is_fixed: bool = False  #: whether it is read only once, and so must not change in time


class BoundRule(Protocol):
    """A rule bound to its context. It knows nothing of geometry."""

    #: What it carries from one step to the next besides the state. A restart saves this.
    memory: Floats
    #: A row for each of the rule's `reservoirs`, as `site_rows`. Records and restarts have them.
    reservoirs: Floats

    def advance(
        self, state: Populations, habitat: Habitat, steps: range, blocks: range, hand_over: bool
    ) -> None:
        """Take some steps at the sites of `blocks`, and add to their births and deaths.

        Only a rule of densities is ever given a `weight` for those.

        With `hand_over`, then fill the state's preference, and those others of `hands_over` that
        have rows. Threads call this at the same time for different blocks, and a site's result
        must not depend on how they are cut, or on how the steps are.
        """


class Rule(Record, ABC):
    """The `[model]` table of one rule, and what the rest of the program must know about it."""

    rule: str

    #: The ends of a uniform draw, or None where `resting_state` gives the start.
    default_start: ClassVar[tuple[float, float] | None]
    #: Whether its sites have no limit on arrivals, and the smooth form of migration by default.
    well_mixed: ClassVar[bool] = False
    #: Whether its species may move by cell. If not, they move by distance or stay.
    moves_by_cell: ClassVar[bool] = True
    #: The arrays of `Populations` that it can fill for movement.
    hands_over: ClassVar[tuple[str, ...]] = ("preference", "mobility")
    #: Whether its unit is a tonne on a km², which is a gram on a m².
    in_tonnes_per_km2: ClassVar[bool] = False
    #: Whether anyone is born under it, so that a species with no births is worth a remark.
    has_births: ClassVar[bool] = True
    #: Whether it reads `Habitat.suitability`, which is otherwise not worked out.
    reads_suitability: ClassVar[bool] = False
    #: Whether `advance` takes the habitat's harvests. If not, they are taken before it.
    integrates_harvests: ClassVar[bool] = False
    #: Its keys that are fields, which cannot be negative, each with its meaning and unit.
    site_fields: ClassVar[dict[str, tuple[str, str]]] = {}
    #: Those of them that a column in a table of patches gives, unless the key is set.
    patch_columns: ClassVar[tuple[str, ...]] = ()
    #: What `survey` gives, with the meaning of each.
    surveyed: ClassVar[dict[str, str]] = {}

    @classmethod
    def in_zone(cls, shared: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
        """The keys of a zone under the landscape's rule: its own, and the `shared` ones."""
        return {**shared, **own}

    @property
    @abstractmethod
    def default_capacity(self) -> float:
        """That of a landscape which gives none."""

    @property
    @abstractmethod
    def is_whole(self) -> bool:
        """Whether the state is whole individuals."""

    @property
    @abstractmethod
    def label(self) -> str:
        """The rule and its scheme, for titles."""

    @property
    @abstractmethod
    def traits(self) -> Collection[str]:
        """The traits of species and links that it reads, and INTERACTIONS if it has those."""

    @property
    def unit(self) -> tuple[str, str]:
        """What an abundance counts, and that unit as CF writes it."""
        return INDIVIDUALS

    @property
    def individuals_per_unit(self) -> float | None:
        """How many individuals make one `unit`, if that is known."""
        return 1.0

    @property
    def unused_keys(self) -> Collection[str]:
        """Those of options that are off. A run's record of its scenario leaves them out."""
        return ()

    @property
    def reservoirs(self) -> Sequence[Reservoir]:
        """What it follows besides the species. `bind` gives them their start."""
        return ()

    @property
    def field_keys(self) -> dict[str, FieldKey]:
        """The `site_fields`, and any in its inner tables, by the names of their variables."""
        fields = self.site_fields.items()
        return {name: FieldKey((name,), getattr(self, name), *known) for name, known in fields}

    @property
    def reads_temperature(self) -> bool:
        """Whether its rates follow `Habitat.temperature`."""
        return False

    @property
    def expects_temperature(self) -> bool:
        """Whether the user asked for that, so that a landscape with none deserves a remark."""
        return False

    @abstractmethod
    def bind(self, context: Context, habitat: Habitat) -> BoundRule:
        """Prepare the rule for the sites of a habitat."""

    @abstractmethod
    def fluxes(self, context: Context, habitat: Habitat, abundance: Floats) -> Floats:
        """What each link carries in a unit of time, as (link, site) and in the state's unit."""

    def survey(self, context: Context, habitat: Habitat, abundance: Floats) -> dict[str, Floats]:
        """The quantities in `surveyed`, each as (species, site)."""
        return {}

    def resting_state(self, context: Context, habitat: Habitat) -> Floats:
        """The start, as (species, site), of a rule that has no `default_start`."""
        raise NotImplementedError

    def check(self, web: nx.DiGraph) -> None:
        """Raise a `ModelError` if the rule cannot run this web."""

    def remarks(self, web: nx.DiGraph) -> Iterable[str]:
        """What the user should know before the rule runs a web that has passed `check`."""
        return ()

    def trophic_levels(self, web: nx.DiGraph) -> dict[str, float]:
        """Those that it knows better than the web's links alone tell."""
        return {}

    def duration(self, step_seconds: float) -> float:
        """The length of a step in the rule's unit of time."""
        return 1.0

    def body_masses(self, web: nx.DiGraph) -> Floats:
        """Each species', as given or as the rule works it out. It is NaN if there is none."""
        return trait_values(web, "body_mass")

    def invasion_rates(self, context: Context) -> Floats:
        """How fast each species grows when it is rare, in a year, or NaN if that is not known."""
        return np.full(len(context.web), np.nan)

    def with_unlimited_arrivals(self) -> Self:
        """The rule with the defaults that it needs where movement respects no capacity."""
        return self

    def least_present(self, consumer: bool, balanced: float) -> float:
        """The amount, in its own unit, below which a population does not count as present.

        `balanced` is its biomass in the web's balance, or 0 if there is none.
        """
        return 0.0

    def fished(self, web: nx.DiGraph) -> Collection[str]:
        """The species of which the rule takes a catch of its own."""
        return ()

    def sessile(self, web: nx.DiGraph) -> Collection[str]:
        """The species that migrate only by a distance of their own."""
        return ()

    def affected(self, web: nx.DiGraph, multiplier: str) -> Collection[str]:
        """The species for which a disturbance's multiplier means something."""
        basal = set(basal_species(web))
        return {
            "predation": {name for name, predators in web.out_degree if predators},
            "natural_death": set(web) - basal,
            "capacity": basal,
            "mobility": set(web) - set(self.sessile(web)),
            "connectivity": set(web) - set(self.sessile(web)),
        }.get(multiplier, set(web))
