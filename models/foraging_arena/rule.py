"""The foraging-arena rule."""

import re
from collections.abc import Collection, Iterable
from typing import Any, ClassVar

import networkx as nx
import numpy as np

from models.context import YEAR_SECONDS, Context
from models.contracts.dynamics import BoundRule
from models.contracts.moving import Settling
from models.contracts.needs import FieldKey
from models.contracts.webs import BalancedWeb
from models.errors import ModelError, listed
from models.foodweb.structure import basal_species
from models.foodweb.traits import ARENA_TRAITS
from models.foraging_arena.balance import balance_of, balanced_levels, completed
from models.foraging_arena.rates import link_flows, rare_growth
from models.foraging_arena.review import imbalances, is_sound, remarks
from models.foraging_arena.settings import ForagingArenaSettings
from models.foraging_arena.settling import arena_settling
from models.foraging_arena.tables import (
    ECOPATH,
    POOL,
    PRODUCER,
    Tables,
    has_derived_growth,
    pools_of,
    tables_of,
)
from models.habitat import Habitat
from models.members import require_sound
from models.ode.rule import OdeRule
from models.state import Floats

_LONGEST_NAME = 40  # of a fleet, within that of its variable


class ForagingArena(ForagingArenaSettings, OdeRule):
    """The keys, with what the rest of the program asks of a rule."""

    default_capacity: ClassVar = 1.0
    default_start: ClassVar = None
    moves_by_cell: ClassVar = False
    settles: ClassVar = True
    reads_suitability: ClassVar = True
    in_tonnes_per_km2: ClassVar = True

    @property
    def unit(self) -> tuple[str, str]:
        return ("t/km²", "t km-2")

    @property
    def traits(self) -> Collection[str]:
        return ("background_death", *ARENA_TRAITS)

    @property
    def field_keys(self) -> dict[str, FieldKey]:
        """In the order of PRODUCTIVITY, EFFORT and FLEETS, by which the kernels find them.

        Only a fleet that has a table in `[model.fleets]` has a field.
        """
        keys = {
            "productivity": FieldKey(
                ("productivity",),
                self.productivity,
                "primary productivity, relative to the balance",
                unit="1",
                in_patch_table=True,
                has_mean_of_one=True,
            ),
            "effort": FieldKey(
                ("effort",),
                self.effort,
                "fishing effort, relative to the balance",
                unit="1",
                in_patch_table=True,
            ),
        }
        for fleet, settings in self.fleets.items():
            name = "effort_" + re.sub("[^A-Za-z0-9]+", "_", fleet)[:_LONGEST_NAME]
            while name in keys:  # two fleets may differ only in what a variable's name cannot have
                name += f"_{len(keys)}"
            meaning = f"multiplier of the effort of the fleet {fleet}"
            keys[name] = FieldKey(("fleets", fleet, "effort"), settings.effort, meaning, unit="1")
        return keys

    @property
    def idle_capacity_remark(self) -> str:
        return "This rule has no use for landscape.capacity. `productivity` in [model] is its like."

    def bytes_needed(self, web: nx.DiGraph, threads: int) -> float:
        diet_matrices = 3 * 8 * len(web) ** 2  # which give the trophic levels
        return super().bytes_needed(web, threads) + diet_matrices

    def duration(self, step_seconds: float) -> float:
        return step_seconds / YEAR_SECONDS

    def check(self, web: nx.DiGraph) -> None:
        has_rates = any(nx.get_node_attributes(web, trait) for trait in ("pb", "qb"))
        if ECOPATH not in web.graph and not has_rates:
            raise ModelError(
                "this rule needs an Ecopath model: `ecopath` in [web], or the traits `biomass`, "
                "`pb` and `qb` of each species."
            )
        balance, tables = balance_of(web), tables_of(web)
        if balance.ee.ndim > 1:  # the rest has been checked for one of the members
            require_sound(is_sound(balance).all(axis=1))
            return
        if faults := imbalances(balance):
            faults.append("`lattice balance` shows the whole table, with notes on how it was read.")
        faults += [
            f"there is no fleet {name!r}. The model has {listed(balance.fishery.names) or 'none'}."
            for name in self.fleets
            if name not in balance.fishery.names
        ]
        faults += [
            f"{name!r} is no producer, so its `vulnerability` belongs to each of its [[links]]."
            for name, group in tables["groups"].items()
            if "vulnerability" in group and group["kind"] != PRODUCER
        ]
        if faults:
            raise ModelError(*faults)

    def remarks(self, web: nx.DiGraph) -> Iterable[str]:
        balance = balance_of(web)
        yield from remarks(balance, self.hold_accumulation)
        guessed = [
            name
            for name, meals in web.pred.items()
            if len(meals) > 1 and any("diet" not in link for link in meals.values())
        ]
        if guessed:
            yield (
                "Links with no `diet` share get equal parts of what the others leave, in the diets "
                f"of: {listed(guessed)}."
            )
        if self.effort != 1 and not balance.catch.any():
            yield "`effort` has no effect, since the balance has no catch. [[harvests]] add one."

    def balance(self, web: nx.DiGraph) -> BalancedWeb:
        balance = balance_of(web)
        if balance.biomass.ndim > 1:
            return BalancedWeb(dict(zip(web, balance.biomass.T, strict=True)), pools_of(web), {})
        return balanced_web(completed(web))

    def trophic_levels(self, web: nx.DiGraph) -> dict[str, float]:
        return dict(zip(web, balanced_levels(web).T, strict=True))

    def invasion_rates(self, context: Context) -> Floats:
        return rare_growth(self, context.web)

    def settling(self, context: Context, habitat: Habitat) -> Settling:
        return arena_settling(self, context, habitat)

    def least_present(self, consumer: bool, balanced: Any) -> Any:
        return self.extinction_threshold * balanced

    def fished(self, web: nx.DiGraph) -> Collection[str]:
        tables = tables_of(web)
        fleets = tables["fleets"].values()
        taken = {name for fleet in fleets for name in fleet["landings"] | fleet["discards"]}
        return [
            name for name, group in tables["groups"].items() if group.get("catch", name in taken)
        ]

    def sessile(self, web: nx.DiGraph) -> Collection[str]:
        groups = tables_of(web)["groups"]
        return [name for name in basal_species(web) if not groups[name].get("imports")]

    def affected(self, web: nx.DiGraph, multiplier: str) -> Collection[str]:
        if multiplier in ("birth", "capacity"):
            return set(web) - set(pools_of(web))
        if multiplier == "natural_death":
            return set(web)
        return super().affected(web, multiplier)

    @property
    def keys_at_once(self) -> Collection[str]:
        return ("vulnerability", "handling_limit", "stress", "extinction_threshold")

    def traits_at_once(self, web: nx.DiGraph) -> Collection[str]:
        in_tables = {"biomass", "accumulation", "ee"} if has_derived_growth(web) else set()
        return set(self.traits) - in_tables

    def numbers(self, context: Context) -> Any:
        from models.foraging_arena.kernels import equations  # imports Numba

        return equations(self, context)

    def bind(self, context: Context, habitat: Habitat) -> BoundRule:
        from models.ode.integrators import Integrator  # imports Numba

        return Integrator(self.numbers_in(context), self, context, habitat)

    def resting_state(self, context: Context, habitat: Habitat) -> Floats:
        """The balance, whatever the site."""
        balanced = balance_of(context.web).biomass[..., None] * context.scale
        return np.broadcast_to(balanced, (*balanced.shape[:-1], habitat.capacity.shape[1]))

    def fluxes(self, context: Context, habitat: Habitat, abundance: Floats) -> Floats:
        """Q: what is eaten in a year."""
        return link_flows(self, context.web, habitat, abundance / context.scale) * context.scale


def balanced_web(tables: Tables) -> BalancedWeb:
    """From tables in which nothing is unknown."""
    groups = tables["groups"]
    biomass = {name: group["biomass"] for name, group in groups.items()}
    return BalancedWeb(biomass, [name for name in groups if groups[name]["kind"] == POOL], tables)
