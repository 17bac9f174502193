"""The table of local rules, by the name that `[model] rule` gives. The first is the default."""

from models.bioenergetic.rule import Bioenergetic
from models.consumer_resource.rule import ConsumerResource
from models.foraging_arena.rule import ForagingArena
from models.no_rule.rule import NoRule
from models.rule import Rule
from models.self_organized.rule import SelfOrganized

RULES: dict[str, type[Rule]] = {
    "self-organized": SelfOrganized,
    "bioenergetic": Bioenergetic,
    "consumer-resource": ConsumerResource,
    "foraging-arena": ForagingArena,
    "none": NoRule,
}
