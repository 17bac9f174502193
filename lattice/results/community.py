"""What community.nc says of the species, their links and a network's ways."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike, NDArray

from lattice.inputs.webs.traits import TRAIT_VARIABLES, niche_traits
from lattice.limits import MAX_SPECIES
from lattice.movement.pairs import Pairs
from lattice.results.frames import Frame, Variable
from lattice.results.variables import BALANCED, IS_DETRITUS, PAIR, PAIR_ENDS, REGION, REGION_AREA
from lattice.space.grid import Grid
from lattice.space.network import Network
from models.foodweb.structure import link_ends
from models.foodweb.traits import LinkTraits, Traits, link_values, trait_values

# Besides our own variables: names that GDAL or CDO take for coordinates.
_RESERVED = {"x", "y", "time", "crs", "lon", "lat", "longitude", "latitude", "time_bnds", "bnds"}
_RESERVED |= {"site", "site_name", "site_name_length"}
_LONGEST_NAME = 60
_ALWAYS_STORED = ("body_mass", "optimum", "tolerance", "mobility", "background_death")


def map_variables(species: Iterable[str]) -> list[str]:
    """A name for each species' map that CF, GDAL and CDO accept, unique in any letter case."""
    taken, names = set(_RESERVED), []
    for name in species:
        stem = _in_plain_letters(name)
        safe, number = stem, 1
        while safe.lower() in taken:
            number += 1
            safe = f"{stem}_{number}"
        taken.add(safe.lower())
        names.append(safe)
    return names


@lru_cache(MAX_SPECIES)
def _in_plain_letters(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name)
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    stem = re.sub(r"[^A-Za-z0-9]+", "_", unaccented).strip("_")[:_LONGEST_NAME]
    return stem if stem[:1].isalpha() else f"species_{stem}".rstrip("_")


def community_frame(web: nx.DiGraph, space: Grid | Network, levels: ArrayLike) -> Frame:
    """What does not change in time. `levels` are the species' trophic ones."""
    return _web(web, levels) | _ways(space)


def balance_frame(biomass: ArrayLike, is_detritus: ArrayLike) -> Frame:
    """What an Ecopath balance adds to the `community_frame`."""
    attributes = {"long_name": "biomass in the balanced state", "units": "t km-2"}
    flags = np.asarray(is_detritus, np.int8)
    return {
        BALANCED: Variable(("species",), np.asarray(biomass), attributes),
        IS_DETRITUS: _along("species", flags, "1 for a pool of detritus, else 0"),
    }


def label_frame(labels: Mapping[str, Sequence[str]]) -> Frame:
    """What the further dimensions of series add. Each is stored as `species` is."""
    frame = {}
    for dimension, names in labels.items():
        numbers = np.arange(len(names), dtype=np.int32)
        frame[dimension] = _along(dimension, numbers, f"{dimension} number")
        frame[f"{dimension}_name"] = _along(
            dimension, np.array(names, str), f"name of the {dimension}"
        )
    return frame


def region_frame(areas: ArrayLike) -> Frame:
    """What regions add if the sites' areas are known."""
    attributes = {"long_name": "area of the landscape within the region", "units": "km2"}
    return {REGION_AREA: Variable((REGION,), np.asarray(areas), attributes)}


def pair_frame(pairs: Pairs, inside: NDArray[np.bool_]) -> Frame:
    """What the series `flow` adds. In the files, patches outside the landscape have numbers too."""
    patches = np.flatnonzero(inside).astype(np.int32)
    tail, head = PAIR_ENDS
    return {
        PAIR: _along(PAIR, np.arange(len(pairs.tails), dtype=np.int32), "pair number"),
        tail: _along(PAIR, patches[pairs.tails], "site that the flow leaves"),
        head: _along(PAIR, patches[pairs.heads], "site at which it arrives"),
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


def _web(web: nx.DiGraph, levels: ArrayLike) -> Frame:
    """Labels are variables, since CF wants numeric axes. Rarer traits are there only if given."""
    resource, consumer = link_ends(web).astype(np.int32)
    frame = {
        "species": _along("species", np.arange(len(web), dtype=np.int32), "species number"),
        "species_name": _along("species", list(web), "name of the species"),
        "map_variable": _along("species", map_variables(web), "its variable in the files of maps"),
        "trophic_level": _along("species", levels, "trophic level"),
        "resource": _along("link", resource, "species that is eaten"),
        "consumer": _along("link", consumer, "species that eats it"),
    }
    return frame | _species_traits(web) | _niches(web) | _link_traits(web)


def _species_traits(web: nx.DiGraph) -> Frame:
    stored = set(_ALWAYS_STORED).union(*web.nodes.values())
    frame = {}
    for trait, field in Traits.model_fields.items():
        if trait not in stored and not isinstance(field.default, str):
            continue
        name = TRAIT_VARIABLES.get(trait, trait)
        values = [value for _, value in web.nodes(data=trait, default=field.default)]
        if any(isinstance(value, str) for value in values):
            frame[name] = _along("species", [word or "" for word in values], field.description)
        else:
            frame[name] = _along("species", trait_values(web, trait), field.description)
    return frame


def _niches(web: nx.DiGraph) -> Frame:
    niches = [niche_traits(niche) for _, niche in web.nodes(data="niche", default={})]
    frame = {}
    for name in dict.fromkeys(name for niche in niches for name in niche):
        axis, _, number = name.rpartition("_")
        values = [niche.get(name, np.nan) for niche in niches]
        frame[name] = _along("species", values, f"{number} of the niche on the axis {axis}")
    return frame


def _link_traits(web: nx.DiGraph) -> Frame:
    given = set().union(*(traits for *_, traits in web.edges(data=True)))
    return {
        trait: _along("link", link_values(web, trait), field.description)
        for trait, field in LinkTraits.model_fields.items()
        if trait in given
    }
