"""All of a run's files that is known before any record."""

import json
from collections.abc import Container
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from lattice.results.frames import Frame, Variable
from lattice.results.variables import Census, Quantity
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
    #: The values by site of the quantities that are not timed at first, while the run is set up.
    fixed: dict[str, Floats] = field(default_factory=dict)
    #: For those that became timed on the way, the step of the first record that has their map.
    since: dict[str, int] = field(default_factory=dict)
    #: The dimensions after `time` of the series that have more than `species`.
    labelled: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @cached_property
    def census(self) -> np.dtype:
        """A row of a `Census`. A series with further dimensions is an array within it."""
        parts: list[Any] = [("step", "<i4"), ("time", "<f8")]
        for name in self.series:
            further = (d for d in self.series_dimensions(name) if d != "species")
            parts.append((name, "<f8", tuple(len(self.community[d].values) for d in further)))
        return np.dtype(parts)

    def series_dimensions(self, name: str) -> tuple[str, ...]:
        """The dimensions of a series in one record."""
        return self.labelled.get(name, ("species",))

    def series_in(self, censuses: Census, name: str) -> Floats:
        """A view of one series in censuses that are (record, species), as the dataset has it."""
        return np.moveaxis(censuses[name], 1, 1 + self.series_dimensions(name).index("species"))

    def keep_series(self, names: Container[str]) -> None:
        """Leave out the series that are not among some names."""
        self.series = {name: meaning for name, meaning in self.series.items() if name in names}
        vars(self).pop("census", None)

    @property
    def timed(self) -> list[Quantity]:
        """The quantities of which records have maps. Those that became timed come last."""
        timed = (quantity for quantity in self.quantities if quantity.timed)
        return sorted(timed, key=lambda quantity: self.since.get(quantity.name, -1))

    @cached_property
    def layers(self) -> list[tuple[Quantity, str]]:
        """The maps of the latest record, each with its variable."""
        return [(quantity, name) for quantity in self.timed for name in self.variables(quantity)]

    def layers_at(self, step: int) -> int:
        """How many of `layers` the record of a step has. The others were still the fixed maps."""
        return len(self.layers) - sum(first > step for first in self.since.values())

    def make_timed(self, names: Container[str], step: int) -> list[Quantity]:
        """Let the records from a step on have some maps, and return those that were fixed."""
        newly_timed = []
        for number, quantity in enumerate(self.quantities):
            if quantity.name in names and not quantity.timed:
                self.quantities[number] = quantity._replace(timed=True)
                self.since[quantity.name] = step
                newly_timed.append(self.quantities[number])
                vars(self).pop("layers", None)
        return newly_timed

    @cached_property
    def dimensions(self) -> dict[str, int]:
        """The dimensions of a map, with their lengths."""
        names = ("site",) if "site" in self.places else ("y", "x")
        return {name: len(self.places[name].values) for name in names}

    def dimensions_of(self, quantity: Quantity) -> tuple[str, ...]:
        """The dimensions of one of a quantity's variables in its file."""
        return ("time", *self.dimensions) if quantity.timed else tuple(self.dimensions)

    @property
    def species(self) -> list[str]:
        return list(self.community["species_name"].values.tolist())

    def variables(self, quantity: Quantity) -> list[str]:
        """The names that a quantity has in its file."""
        of_species = self.community["map_variable"].values.tolist()
        return list(of_species) if quantity.by_species else [quantity.name]

    def to_json(self) -> str:
        """All but `fixed`."""
        keys = (part.name for part in fields(self) if part.name != "fixed")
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
        keys["labelled"] = {name: tuple(dims) for name, dims in keys.get("labelled", {}).items()}
        return cls(**keys | {"quantities": [Quantity(*parts) for parts in keys["quantities"]]})


def labels_of(layout: Layout) -> dict[str, xr.Variable]:
    """The coordinates of species and places, with names in place of their numbers."""
    labels = {"species": layout.community["species_name"], **layout.places}
    if "site" in labels:
        labels["site"] = labels.pop("site_name")
    return {name: xr.Variable(*given) for name, given in labels.items()}
