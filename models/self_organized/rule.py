"""The self-organized rule."""

from collections.abc import Collection, Iterable
from typing import Any, ClassVar, Self

import networkx as nx

from models.context import Context
from models.contracts.dynamics import BoundRule
from models.errors import ModelError, listed
from models.foodweb.structure import basal_species
from models.foodweb.traits import trait_values
from models.habitat import Habitat
from models.members import require_sound
from models.rule import Rule
from models.self_organized.probabilities import MEANINGS, expected_kills, probabilities
from models.self_organized.settings import SelfOrganizedSettings
from models.state import Floats


class SelfOrganized(SelfOrganizedSettings, Rule):
    """The keys, with what the rest of the program asks of a rule."""

    default_capacity: ClassVar = 3000.0
    default_start: ClassVar = (0.0, 9.0)
    hands_over: ClassVar = ("preference", "mobility", "room")
    reads_suitability: ClassVar = True
    dies_by_probability: ClassVar = True
    surveyed: ClassVar = MEANINGS

    @property
    def is_whole(self) -> bool:
        return self.scheme != "mean-field"

    @property
    def label(self) -> str:
        return f"{self.rule}, {self.scheme}"

    @property
    def traits(self) -> Collection[str]:
        return ("background_death",)

    def check(self, web: nx.DiGraph) -> None:
        chances = trait_values(web, "background_death")
        if chances.ndim > 1:
            require_sound((chances <= 1).all(axis=1))
            return
        for name, chance in zip(web, chances, strict=True):
            if chance > 1:
                raise ModelError(
                    f"{name!r} has background_death = {chance:g}. Under this rule that is a "
                    "probability, so it must be at most 1."
                )

    def remarks(self, web: nx.DiGraph) -> Iterable[str]:
        others = 'use rule = "foraging-arena" or "bioenergetic"'
        if len(basal := basal_species(web)) == 1:
            yield (
                f"Under the self-organized rule, a web with one basal species stalls: {basal[0]} "
                "has no births where it makes up a whole site, and its consumers tend to die out. "
                f"Add a second basal species, or {others}."
            )
        carnivores = [
            name for name, prey in web.pred.items() if prey and set(prey).isdisjoint(basal)
        ]
        if carnivores:
            inert = "are hardly born"
            if not self.surplus_death:
                inert += ", and outlive their prey"
            yield (
                f"Under the self-organized rule, carnivores with no basal prey {inert}: "
                f"{listed(carnivores, 8)}. For predators that follow their food, {others}."
            )

    def with_unlimited_arrivals(self) -> Self:
        return self.model_copy(update={"surplus_death": 0.1} if self.surplus_death is None else {})

    def least_present(self, consumer: bool, balanced: Any) -> Any:
        return 0.0 if self.is_whole else self.extinction_threshold

    @property
    def keys_at_once(self) -> Collection[str]:
        return ("stress", "extinction_threshold", "surplus_death")

    def traits_at_once(self, web: nx.DiGraph) -> Collection[str]:
        return self.traits

    def numbers(self, context: Context) -> Any:
        from models.self_organized.schemes import numbers  # imports Numba

        return numbers(self, context.web)

    def bind(self, context: Context, habitat: Habitat) -> BoundRule:
        from models.self_organized.schemes import Scheme  # imports Numba

        return Scheme(self.scheme, self.numbers_in(context), context)

    def survey(self, context: Context, habitat: Habitat, abundance: Floats) -> dict[str, Floats]:
        pooled = self.scheme == "reference"
        return probabilities(context.web, habitat, abundance, self.safety, self.is_whole, pooled)

    def fluxes(self, context: Context, habitat: Habitat, abundance: Floats) -> Floats:
        return expected_kills(context.web, abundance, self.survey(context, habitat, abundance))
