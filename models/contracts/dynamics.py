"""How a rule takes its steps, and what it can tell of them."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Protocol

from models.context import Context
from models.habitat import Habitat
from models.state import Floats, Populations


class BoundRule(Protocol):
    """A rule bound to its context. It knows nothing of geometry."""

    #: What it carries from one step to the next besides the state. A restart saves this.
    memory: Floats
    #: A row for each of the rule's `reservoirs`, as `site_rows`. Records and restarts have them.
    reservoirs: Floats
    #: In a batch, the sites that it has given up. They then stand still, and the others go on.
    given_up: list[int]

    def advance(
        self, state: Populations, habitat: Habitat, steps: range, blocks: range, hand_over: bool
    ) -> None:
        """Take some steps at the sites of `blocks`, and add to their births and deaths.

        Only a rule of densities is ever given a `weight` for those.

        With `hand_over`, then fill the state's preference, and those others of `hands_over` that
        have rows. Threads call this at the same time for different blocks, and a site's result
        must not depend on how they are cut, or on how the steps are.
        """


class ModelTime(NamedTuple):
    """The time of a rule in which a key of `[model]` gives the length of a step."""

    key: str
    meaning: str  #: of the key's value, to follow "Set it to"
    unit_seconds: float | None = None  #: in one unit of that time, if the rates are in real time
    real_because: str = ""  #: the setting that makes them so


class Dynamics(ABC):
    """Unless a rule says otherwise, a step is its unit of time."""

    #: Whether anyone is born under it, so that a species with no births is worth a remark.
    has_births: ClassVar[bool] = True
    #: Whether `advance` takes the habitat's harvests. If not, they are taken before it.
    integrates_harvests: ClassVar[bool] = False
    #: What `survey` gives, with the meaning of each.
    surveyed: ClassVar[dict[str, str]] = {}

    @abstractmethod
    def bind(self, context: Context, habitat: Habitat) -> BoundRule:
        """Prepare the rule for the sites of a habitat."""

    @abstractmethod
    def fluxes(self, context: Context, habitat: Habitat, abundance: Floats) -> Floats:
        """What each link carries in a unit of time, as (link, site) and in the state's unit."""

    def survey(self, context: Context, habitat: Habitat, abundance: Floats) -> dict[str, Floats]:
        """The quantities in `surveyed`, each as (species, site)."""
        return {}

    def duration(self, step_seconds: float) -> float:
        """The length of a step in the rule's unit of time."""
        return 1.0

    @property
    def model_time(self) -> ModelTime | None:
        """None unless a key of the rule gives its `duration`."""
        return None
