"""All of a run's files that is known before any record."""

import json
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike, NDArray

from lattice.results.frames import Frame, Variable
from lattice.results.history import history
from lattice.results.places import geo_transform, place_frame
from lattice.results.variables import (
    CONVENTIONS,
    FORMAT_VERSION,
    HABITAT,
    MAPS,
    MEANINGS,
    SERIES,
    SITES,
    TIME,
    TRAIT_VARIABLES,
    Quantity,
)
from lattice.space.grid import Grid
from lattice.space.network import Network
from models.foodweb.structure import link_ends, trophic_levels
from models.foodweb.traits import LinkTraits, Traits, link_values, trait_values
from models.state import Floats

if TYPE_CHECKING:
    from lattice.world.building import World

# Besides our own variables: names that GDAL or CDO take for coordinates.
_RESERVED = {"x", "y", "time", "crs", "lon", "lat", "longitude", "latitude", "time_bnds"}
_RESERVED |= {"site", "site_name", "site_name_length"}
_LONGEST_NAME = 60
_ALWAYS_STORED = ("body_mass", "optimum", "tolerance", "mobility", "background_death")


def map_variables(species: Iterable[str]) -> list[str]:
    """A name for each species' map that CF, GDAL and CDO accept, unique in any letter case."""
    taken, names = set(_RESERVED), []
    for name in species:
        plain = "".join(
            c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
        )
        stem = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")[:_LONGEST_NAME]
        stem = stem if stem[:1].isalpha() else f"species_{stem}".rstrip("_")
        safe, number = stem, 1
        while safe.lower() in taken:
            number += 1
            safe = f"{stem}_{number}"
        taken.add(safe.lower())
        names.append(safe)
    return names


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


def attributes_of_run(world: "World") -> dict[str, str]:
    """What a run says of itself."""
    return {
        "title": f"{world.origin.name} ({world.label})",
        "history": history(),
        "seed": str(world.seed),
        "abundance_unit": world.units.name,
        **world.origin.attributes,
        **({"notes": "\n".join(world.notes)} if world.notes else {}),
    }


def layout_of(world: "World") -> Layout:
    """The layout of a run that is set up."""
    fields, units, clock = world.fields, world.units, world.clock
    models = [zone.model for zone in world.zones]

    def described(meaning: str) -> dict[str, str]:
        symbol = units.symbol if "{unit}" in meaning else "1"
        return {"long_name": meaning.format(unit=units.name), "units": symbol}

    known = {name: described(meaning) for name, meaning in MEANINGS.items()}
    del known["environment"]["units"]  # they are the user's
    for model in models:
        known |= {name: described(meaning) for name, meaning in model.surveyed.items()}
        known |= {k: {"long_name": name, "units": u} for k, (name, u) in model.site_fields.items()}
    space = world.landscape.space
    main = MAPS if isinstance(space, Grid) else SITES
    quantities = [Quantity("abundance", main, known["abundance"], units.whole)]
    further = dict.fromkeys(world.scenario.output.record)
    quantities += [Quantity(name, f"{name}.nc", known[name]) for name in further]
    timed = {name: fields.changes(name) for name in fields}
    quantities += [
        Quantity(name, HABITAT, known[name], False, False, timed[name]) for name in timed
    ]
    regions: dict[str, NDArray] = {"zone": fields.zone_of_site} if len(models) > 1 else {}
    regions |= {f"disturbance_{n}": event.where for n, event in enumerate(world.disturbances, 1)}
    for name in regions:
        quantities.append(Quantity(name, HABITAT, known[name.split("_")[0]], True, False, False))

    time = TIME
    if clock.start is not None:
        dated = {
            "units": f"days since {clock.start.isoformat(' ')}",
            "calendar": clock.start.calendar,
        }
        time = TIME | dated | {"long_name": "time"}
    files = " ".join(dict.fromkeys(quantity.file for quantity in quantities))
    return Layout(
        {"Conventions": CONVENTIONS, "format_version": FORMAT_VERSION, "map_files": files}
        | ({"geo_transform": geo_transform(space)} if isinstance(space, Grid) else {})
        | attributes_of_run(world),
        place_frame(space),
        _community(world.web) | _ways(space),
        time,
        {name: described(meaning) for name, meaning in SERIES.items()},
        quantities,
        world.scenario.steps,
        {name: fields.at(name, 0) for name in timed if not timed[name]} | regions,
    )


def _along(dimension: str, values: ArrayLike, meaning: str | None) -> Variable:
    return Variable((dimension,), np.asarray(values), {"long_name": meaning})


def _ways(space: Grid | Network) -> Frame:
    if isinstance(space, Grid):
        return {}
    return {
        "way_from": _along("way", space.tails.astype(np.int32), "site at which the way begins"),
        "way_to": _along("way", space.heads.astype(np.int32), "site to which it leads"),
        "way_weight": _along("way", space.weights, "its weight w"),
    }


def _community(web: nx.DiGraph) -> Frame:
    """Labels are variables, since CF wants numeric axes. Rarer traits are there only if given."""
    (resource, consumer), levels = link_ends(web).astype(np.int32), trophic_levels(web)
    frame = {
        "species": _along("species", np.arange(len(web), dtype=np.int32), "species number"),
        "species_name": _along("species", list(web), "name of the species"),
        "map_variable": _along("species", map_variables(web), "its variable in the files of maps"),
        "trophic_level": _along("species", [levels.get(n, np.nan) for n in web], "trophic level"),
        "resource": _along("link", resource, "species that is eaten"),
        "consumer": _along("link", consumer, "species that eats it"),
    }
    for trait, known in Traits.model_fields.items():
        name = TRAIT_VARIABLES.get(trait, trait)
        if isinstance(known.default, str):
            words = [value for _, value in web.nodes(data=trait, default=known.default)]
            frame[name] = _along("species", words, known.description)
        elif trait in _ALWAYS_STORED or nx.get_node_attributes(web, trait):
            frame[name] = _along("species", trait_values(web, trait), known.description)
    for trait, known in LinkTraits.model_fields.items():
        if nx.get_edge_attributes(web, trait):
            frame[trait] = _along("link", link_values(web, trait), known.description)
    return frame
