"""All of a run's files that is known before any record."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lattice.results.frames import Frame, Variable
from lattice.results.variables import (
    Quantity,
)
from models.state import Floats


@dataclass
class Layout:
    """What the records are, and what goes round them."""

    attributes: dict[str, Any]
    places: Frame
    community: Frame
    time: dict[str, str]  #: the attributes of that axis
    series: dict[str, dict[str, str]]  #: and of each series
    quantities: list[Quantity]
    last_step: int
    #: The values by site of the quantities that are not timed, while the run is set up.
    fixed: dict[str, Floats] = field(default_factory=dict)

    @cached_property
    def timed(self) -> list[Quantity]:
        """The quantities of which each record has maps."""
        return [quantity for quantity in self.quantities if quantity.timed]

    @cached_property
    def layers(self) -> list[tuple[Quantity, str]]:
        """The maps of one record, each with its variable."""
        return [(quantity, name) for quantity in self.timed for name in self.variables(quantity)]

    @cached_property
    def dimensions(self) -> dict[str, int]:
        """Those of a map, with their lengths."""
        names = ("site",) if "site" in self.places else ("y", "x")
        return {name: len(self.places[name].values) for name in names}

    @property
    def species(self) -> list[str]:
        return list(self.community["species_name"].values.tolist())

    def variables(self, quantity: Quantity) -> list[str]:
        """The names that a quantity has in its file."""
        own = self.community["map_variable"].values.tolist()
        return list(own) if quantity.by_species else [quantity.name]

    def to_json(self) -> str:
        """All but `fixed`."""
        keys = ("attributes", "places", "community", "time", "series", "quantities", "last_step")
        return json.dumps(
            {key: getattr(self, key) for key in keys},
            default=lambda array: {"dtype": array.dtype.str, "values": array.tolist()},
        )

    @classmethod
    def from_json(cls, text: str) -> "Layout":
        def revive(table: dict[str, Any]) -> Any:
            is_array = set(table) == {"dtype", "values"}
            return np.array(table["values"], table["dtype"]) if is_array else table

        keys = json.loads(text, object_hook=revive)
        for frame in (keys["places"], keys["community"]):
            frame |= {name: Variable(tuple(dims), *rest) for name, (dims, *rest) in frame.items()}
        return cls(**keys | {"quantities": [Quantity(*parts) for parts in keys["quantities"]]})
