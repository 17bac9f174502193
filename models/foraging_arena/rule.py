"""The foraging-arena rule."""

import re
from collections.abc import Collection, Iterable
from typing import ClassVar

import networkx as nx
import numpy as np

from models.context import YEAR_SECONDS, Context
from models.errors import ModelError, listed
from models.foodweb.structure import basal_species
from models.foodweb.traits import ARENA_TRAITS
from models.foraging_arena.balance import balance_of, balanced_levels
from models.foraging_arena.rates import link_flows, rare_growth
from models.foraging_arena.review import imbalances, remarks
from models.foraging_arena.settings import ForagingArenaSettings
from models.foraging_arena.tables import ECOPATH, PRODUCER, pools_of, tables_of
from models.habitat import Habitat
from models.rule import BoundRule, FieldKey
from models.state import Floats


class ForagingArena(ForagingArenaSettings):
    """The keys, with what the rest of the program asks of a rule."""

    default_capacity: ClassVar = 1.0
    default_start: ClassVar = None
    moves_by_cell: ClassVar = False
    reads_suitability: ClassVar = True
    in_tonnes_per_km2: ClassVar = True
    site_fields: ClassVar = {
        "productivity": ("primary productivity, relative to the balance", "1"),
        "effort": ("fishing effort, relative to the balance", "1"),
    }
    patch_columns: ClassVar = tuple(site_fields)

    @property
    def unit(self) -> tuple[str, str]:
        return ("t/km²", "t km-2")

    @property
    def label(self) -> str:
        return self.rule

    @property
    def traits(self) -> Collection[str]:
        return ("background_death", *ARENA_TRAITS)

    @property
    def field_keys(self) -> dict[str, FieldKey]:
        keys = super().field_keys
        for fleet, own in self.fleets.items():
            name = "effort_" + re.sub("[^A-Za-z0-9]+", "_", fleet)[:40]
            name += f"_{len(keys)}" * (name in keys)
            meaning = f"multiplier of the effort of the fleet {fleet}"
            keys[name] = FieldKey(("fleets", fleet, "effort"), own.effort, meaning, "1")
        return keys

    def duration(self, step_seconds: float) -> float:
        return step_seconds / YEAR_SECONDS

    def check(self, web: nx.DiGraph) -> None:
        if ECOPATH not in web.graph and not any(
            nx.get_node_attributes(web, t) for t in ("pb", "qb")
        ):
            raise ModelError(
                "this rule needs an Ecopath model: `ecopath` in [web], or the traits `biomass`, "
                "`pb` and `qb` of each species."
            )
        found, tables = balance_of(web), tables_of(web)
        if faults := list(imbalances(found)):
            faults.append("`lattice balance` shows the whole table, with notes on how it was read.")
        faults += [
            f"there is no fleet {name!r}. The model has {listed(found.fishery.names) or 'none'}."
            for name in self.fleets
            if name not in found.fishery.names
        ]
        faults += [
            f"{name!r} is no producer, so its `vulnerability` belongs to each of its [[links]]."
            for name, own in tables["groups"].items()
            if "vulnerability" in own and own["kind"] != PRODUCER
        ]
        if faults:
            raise ModelError(*faults)

    def remarks(self, web: nx.DiGraph) -> Iterable[str]:
        found = balance_of(web)
        yield from remarks(found, self.hold_accumulation)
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
        if self.effort != 1 and not found.catch.any():
            yield "`effort` has no effect, since the balance has no catch. [[harvests]] add one."

    def trophic_levels(self, web: nx.DiGraph) -> dict[str, float]:
        return dict(zip(web, balanced_levels(web).tolist(), strict=True))

    def invasion_rates(self, context: Context) -> Floats:
        return rare_growth(self, context.web)

    def least_present(self, consumer: bool, balanced: float) -> float:
        return self.extinction_threshold * balanced

    def fished(self, web: nx.DiGraph) -> Collection[str]:
        tables = tables_of(web)
        fleets = tables["fleets"].values()
        taken = {name for fleet in fleets for name in fleet["landings"] | fleet["discards"]}
        return [name for name, own in tables["groups"].items() if own.get("catch", name in taken)]

    def sessile(self, web: nx.DiGraph) -> Collection[str]:
        groups = tables_of(web)["groups"]
        return [name for name in basal_species(web) if not groups[name].get("imports")]

    def affected(self, web: nx.DiGraph, multiplier: str) -> Collection[str]:
        living = set(web) - set(pools_of(web))
        own = {"birth": living, "capacity": living, "natural_death": set(web)}
        return own[multiplier] if multiplier in own else super().affected(web, multiplier)

    def bind(self, context: Context, habitat: Habitat) -> BoundRule:
        from models.foraging_arena.kernels import equations  # imports Numba
        from models.ode.integrators import Integrator

        return Integrator(equations(self, context), self, context, habitat)

    def resting_state(self, context: Context, habitat: Habitat) -> Floats:
        """The balance, whatever the site."""
        balanced = balance_of(context.web).biomass * context.scale
        return np.broadcast_to(balanced[:, None], (len(balanced), habitat.capacity.shape[1]))

    def fluxes(self, context: Context, habitat: Habitat, abundance: Floats) -> Floats:
        """Q: what is eaten in a year."""
        return link_flows(self, context.web, habitat, abundance / context.scale) * context.scale
