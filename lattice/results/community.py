"""What community.nc says of the species, their links and a network's ways."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from lattice.inputs.webs.traits import TRAIT_VARIABLES, niche_traits
from lattice.results.frames import Frame, Variable
from lattice.results.variables import BALANCED, IS_DETRITUS, MEANINGS, SERIES
from lattice.space.grid import Grid
from lattice.space.network import Network
from models.foodweb.structure import link_ends, trophic_levels
from models.foodweb.traits import LinkTraits, Traits, link_values, trait_values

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


def reserved_names() -> set[str]:
    """Those that a run's variables and dimensions have under any rule."""
    traits = {TRAIT_VARIABLES.get(trait, trait) for trait in Traits.model_fields}
    own = {*_web(nx.DiGraph(), {}), "step", "link", "way", "way_from", "way_to", "way_weight"}
    return (
        _RESERVED
        | traits
        | own
        | {*LinkTraits.model_fields, *MEANINGS, *SERIES, BALANCED, IS_DETRITUS}
    )


def community_frame(web: nx.DiGraph, space: Grid | Network, levels: Mapping[str, float]) -> Frame:
    """What does not change in time. `levels` stand in place of those that the links give."""
    return _web(web, trophic_levels(web) | dict(levels)) | _ways(space)


def balance_frame(biomass: ArrayLike, is_detritus: ArrayLike) -> Frame:
    """What an Ecopath balance adds to that."""
    attributes = {"long_name": "biomass in the balanced state", "units": "t km-2"}
    flags = np.asarray(is_detritus, np.int8)
    return {
        BALANCED: Variable(("species",), np.asarray(biomass), attributes),
        IS_DETRITUS: _along("species", flags, "1 for a pool of detritus, else 0"),
    }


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


def _web(web: nx.DiGraph, levels: Mapping[str, float]) -> Frame:
    """Labels are variables, since CF wants numeric axes. Rarer traits are there only if given."""
    resource, consumer = link_ends(web).astype(np.int32)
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
        words = [value for _, value in web.nodes(data=trait, default=known.default)]
        if any(isinstance(word, str) for word in words):
            words = [word or "" for word in words]
            frame[name] = _along("species", words, known.description)
        elif trait in _ALWAYS_STORED or nx.get_node_attributes(web, trait):
            frame[name] = _along("species", trait_values(web, trait), known.description)
    niches = [niche_traits(own) for _, own in web.nodes(data="niche", default={})]
    for name in dict.fromkeys(name for own in niches for name in own):
        meaning = "{2} of the niche on the axis {0}".format(*name.rpartition("_"))
        frame[name] = _along("species", [own.get(name, np.nan) for own in niches], meaning)
    for trait, known in LinkTraits.model_fields.items():
        if nx.get_edge_attributes(web, trait):
            frame[trait] = _along("link", link_values(web, trait), known.description)
    return frame
