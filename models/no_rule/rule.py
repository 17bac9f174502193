"""The rule under which nobody is born and nobody dies."""

from collections.abc import Collection
from typing import Any, ClassVar, Literal

import networkx as nx
import numpy as np

from models.context import Context
from models.contracts.amounts import INDIVIDUALS
from models.contracts.dynamics import BoundRule
from models.habitat import FACTORS, Habitat
from models.rule import Rule
from models.self_organized.rule import SelfOrganized
from models.state import Floats


class NoRule(Rule):
    """The `[model]` table. The default start and capacity are those of the default rule."""

    rule: Literal["none"] = "none"
    whole: bool = False  #: whether the amounts are whole individuals

    default_capacity: ClassVar = SelfOrganized.default_capacity
    default_start: ClassVar = SelfOrganized.default_start
    well_mixed: ClassVar = True
    has_births: ClassVar = False

    @property
    def is_whole(self) -> bool:
        return self.whole

    @property
    def unit(self) -> tuple[str, str]:
        return INDIVIDUALS if self.whole else ("model units", "1")

    @property
    def label(self) -> str:
        return "no local rule"

    @property
    def traits(self) -> Collection[str]:
        return ()

    def affected(self, web: nx.DiGraph, multiplier: str) -> Collection[str]:
        return () if multiplier in FACTORS else super().affected(web, multiplier)

    def numbers(self, context: Context) -> Any:
        from models.foodweb.links import prey_and_predators  # imports Numba

        return prey_and_predators(context.web)

    def bind(self, context: Context, habitat: Habitat) -> BoundRule:
        from models.no_rule.kernels import Idle  # imports Numba

        return Idle(*self.numbers_in(context))

    def fluxes(self, context: Context, habitat: Habitat, abundance: Floats) -> Floats:
        return np.zeros((context.web.number_of_edges(), abundance.shape[1]))
