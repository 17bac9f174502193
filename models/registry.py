"""The table of local rules, by the name that `[model] rule` gives. The first is the default."""

from models.bioenergetic.settings import Bioenergetic
from models.consumer_resource.settings import ConsumerResource
from models.rule import Rule
from models.self_organized.settings import SelfOrganized

RULES: dict[str, type[Rule]] = {
    "self-organized": SelfOrganized,
    "bioenergetic": Bioenergetic,
    "consumer-resource": ConsumerResource,
}
