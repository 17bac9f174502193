"""Pools of nutrients, which limit the producers in place of a capacity.

G_i = min_n N_n / (k_in + N_n)        dN_n/dt = D_n (S_n − N_n) − Σ_i v_in r_i G_i B_i
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainValidator

from models.contracts.needs import FieldKey
from models.errors import ModelError, listed
from models.foodweb.structure import basal_species, is_basal
from models.record import Record
from models.state import Floats

MOST_POOLS = 100
_HALF_SATURATION = 0.15


def _one_or_by_species(least: float) -> PlainValidator:
    def check(value: Any) -> Any:
        numbers = value.values() if isinstance(value, dict) else [value]
        if not all(type(number) in (int, float) and least <= number < 1e100 for number in numbers):
            raise ValueError(
                f"use a number {'above' if least else 'from'} 0, or a table by species"
            )
        return value

    return PlainValidator(check)


class NutrientSettings(Record):
    """A `[model.nutrients.NAME]` table."""

    supply: Any = 10.0  #: S, a field
    turnover: float = Field(0.25, ge=0)  #: D
    initial: Any = None  #: a field; by default S
    half_saturation: Annotated[Any, _one_or_by_species(1e-100)] = _HALF_SATURATION  #: k
    content: Annotated[Any, _one_or_by_species(0)] = None  #: v; by default 1 over the pools' number


class Pools(NamedTuple):
    """For kernels. Pool n has its supply in row n of `Habitat.fields`."""

    producers: NDArray[np.uint32]
    turnover: Floats
    half_saturation: Floats  #: (species, pool)
    content: Floats  #: (species, pool)


def pools_of(nutrients: Mapping[str, NutrientSettings], web: nx.DiGraph) -> Pools:
    """A producer that a table leaves out has the default."""

    def by_species(key: str, default: float) -> Floats:
        table = np.full((len(web), len(nutrients)), default)
        for column, pool in zip(table.T, nutrients.values(), strict=True):
            if isinstance(given := getattr(pool, key), dict):
                column[:] = [given.get(name, default) for name in web]
            elif given is not None:
                column[:] = given
        return table

    return Pools(
        np.flatnonzero(is_basal(web)).astype(np.uint32),
        np.array([pool.turnover for pool in nutrients.values()], float),
        by_species("half_saturation", _HALF_SATURATION),
        by_species("content", 1 / len(nutrients)),
    )


def require_producers(
    nutrients: Mapping[str, NutrientSettings], webs: Sequence[nx.DiGraph]
) -> None:
    """Refuse a table by species that names one which is a producer in none of the webs."""
    producers = {name for web in webs for name in basal_species(web)}
    for name, pool in nutrients.items():
        for key in ("half_saturation", "content"):
            by_species = getattr(pool, key)
            if not isinstance(by_species, dict):
                continue
            if strangers := [species for species in by_species if species not in producers]:
                raise ModelError(
                    f"nutrients.{name}.{key} names {strangers[0]!r}, which is no producer of the "
                    f"web. Those are {listed(sorted(producers))}."
                )


def nutrient_fields(nutrients: Mapping[str, NutrientSettings]) -> dict[str, FieldKey]:
    """Every supply, and then the starts that are given."""
    keys = {}
    for key, meaning in (("supply", "supply S of"), ("initial", "start of")):
        for name, pool in nutrients.items():
            if (value := getattr(pool, key)) is not None:
                keys[f"{name}_{key}"] = FieldKey(
                    ("nutrients", name, key),
                    value,
                    f"{meaning} the nutrient {name}",
                    "1",
                    is_fixed=key == "initial",
                )
    return keys


def starting_levels(nutrients: Mapping[str, NutrientSettings], fields: Floats) -> Floats:
    """From `Habitat.fields`: a copy of each pool's start, or else of its supply."""
    rows = {name: row for row, name in enumerate(nutrient_fields(nutrients))}
    return fields[[rows.get(f"{name}_initial", rows[f"{name}_supply"]) for name in nutrients]]
