"""The `[model]` table of the self-organized rule."""

from collections.abc import Collection
from typing import ClassVar, Literal

import networkx as nx
from pydantic import Field

from models.errors import ModelError
from models.habitat import Habitat
from models.rule import BoundRule, Context, Rule
from models.self_organized.probabilities import MEANINGS, expected_kills, probabilities
from models.state import Floats


class SelfOrganized(Rule):
    """No rate is a parameter: all follow from a site's counts."""

    rule: Literal["self-organized"] = "self-organized"
    scheme: Literal["binomial", "mean-field", "individual", "reference"] = "binomial"
    #: Whether NDp has the factor 1 − threat, as in the manuscript. `reference` never has it.
    natural_death_safety: bool = True
    #: Probability of death, per step, that a wholly unsuitable site adds. Not in the manuscript.
    stress: float = Field(0.1, ge=0)
    #: Individuals below which a shrinking `mean-field` population becomes 0.
    extinction_threshold: float = Field(1e-9, ge=0)

    default_capacity: ClassVar = 3000.0
    default_start: ClassVar = (0.0, 9.0)
    surveyed: ClassVar = MEANINGS

    @property
    def is_whole(self) -> bool:
        return self.scheme != "mean-field"

    @property
    def label(self) -> str:
        return f"{self.rule}, {self.scheme}"

    @property
    def traits(self) -> Collection[str]:
        return ("tolerance", "background_death")

    @property
    def safety(self) -> bool:
        """Whether NDp has the factor 1 − threat in this scheme."""
        return self.natural_death_safety and self.scheme != "reference"

    def check(self, web: nx.DiGraph) -> None:
        for name, chance in web.nodes(data="background_death", default=0):
            if chance > 1:
                raise ModelError(
                    f"{name!r} has background_death = {chance:g}. Under this rule that is a "
                    "probability, so it must be at most 1."
                )

    def bind(self, context: Context, habitat: Habitat) -> BoundRule:
        from models.self_organized.rule import SelfOrganizedRule  # imports Numba

        return SelfOrganizedRule(self, context, habitat)

    def survey(self, context: Context, habitat: Habitat, abundance: Floats) -> dict[str, Floats]:
        pooled = self.scheme == "reference"
        return probabilities(context.web, habitat, abundance, self.safety, self.is_whole, pooled)

    def fluxes(self, context: Context, habitat: Habitat, abundance: Floats) -> Floats:
        return expected_kills(context.web, abundance, self.survey(context, habitat, abundance))
