"""The `[model]` table of the foraging-arena rule."""

from typing import Any, Literal

from pydantic import Field

from models.foodweb.traits import MOST_RATIO
from models.ode.settings import OdeSettings
from models.record import Record

#: The rows of `Habitat.fields`. From FLEETS on there is one for each table of `fleets`.
PRODUCTIVITY, EFFORT, FLEETS = range(3)


class FleetSettings(Record):
    """A `[model.fleets.NAME]` table."""

    effort: Any = 1.0


class ForagingArenaSettings(OdeSettings):
    """Years, and tonnes on a km². The defaults are those of Rpath (Lucey et al. 2020)."""

    rule: Literal["foraging-arena"] = "foraging-arena"
    vulnerability: float = Field(2.0, gt=1, le=MOST_RATIO)  #: V, of consumers' links
    handling_limit: float = Field(1000.0, gt=1, le=MOST_RATIO)  #: D
    productivity: Any = 1.0  #: p
    effort: Any = 1.0  #: E
    fleets: dict[str, FleetSettings] = Field(default_factory=dict)
    #: Whether accumulation comes off production, so that any balance is a steady state.
    hold_accumulation: bool = False
    stress: float = Field(0.0, ge=0)  #: the death rate that a wholly unsuitable site adds
    extinction_threshold: float = Field(1e-6, ge=0, lt=1)  #: a share of the balanced biomass
