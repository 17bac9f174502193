"""The published sets of rates from body mass, as ATNr 1.1.2 has them."""

from math import exp
from typing import Any, NamedTuple

from pydantic import Field

from models.record import Record


def _unset(**bounds: Any) -> Any:
    """A key that is None only until its allometry has filled it."""
    return Field(None, **bounds)


class AllometricConstants(Record):
    """The `[model.constants]` table. The allometry gives whatever it leaves out."""

    growth: float = _unset(ge=0)  #: r of a producer of mass 1
    growth_exponent: float = _unset(ge=-10, le=10)
    metabolism: float = _unset(ge=0)  #: x of a consumer of mass 1
    metabolism_exponent: float = _unset(ge=-10, le=10)
    producer_metabolism: float = _unset(ge=0)
    producer_metabolism_exponent: float = _unset(ge=-10, le=10)
    attack: float = _unset(ge=0)  #: on a consumer
    attack_consumer_exponent: float = _unset(ge=-10, le=10)
    attack_resource_exponent: float = _unset(ge=-10, le=10)
    grazing: float = _unset(ge=0)  #: the attack on a producer
    grazing_consumer_exponent: float = _unset(ge=-10, le=10)
    grazing_resource_exponent: float = _unset(ge=-10, le=10)
    handling: float = _unset(ge=0)
    handling_consumer_exponent: float = _unset(ge=-10, le=10)
    handling_resource_exponent: float = _unset(ge=-10, le=10)
    capacity_exponent: float = _unset(ge=-10, le=10)
    split_effort: bool = _unset()  #: whether ω is 1 over the number of resources, and not 1
    optimal_ratio: float = _unset(gt=0)  #: R, of a consumer's mass to its prey's
    ricker_width: float = _unset(ge=0, le=100)  #: γ
    time_unit: float = _unset(gt=0, le=1e30)  #: the model's, in that of these laws


class Allometry(NamedTuple):
    """The defaults that one set of laws gives to `[model]` and to two of its tables."""

    keys: dict[str, Any]
    capacity: float
    constants: dict[str, Any]
    energies: dict[str, float]
    #: Laws that it does not tell apart. The first follows the second, also where that is given.
    same_laws: dict[str, str]

    def completed(self, table: AllometricConstants) -> AllometricConstants:
        """A copy of the user's table, with all of its keys."""
        constants = table.model_copy()
        constants.assume(**self.constants)
        for follower, leader in self.same_laws.items():
            followed = {
                key.replace(leader, follower): value
                for key, value in constants
                if key.startswith(leader)
            }
            constants.assume(**followed)
        return constants


_FEEDING = {
    "functional_response": "classical",
    "interference": 0.8,
    "e_herbivore": 0.545,
    "e_carnivore": 0.906,
}
_ENERGIES = {"metabolism": 0.69, "attack": 0.38, "handling": -0.26, "interference": 0.65}

ALLOMETRIES = {
    # Binzer et al. (2016), in g, m² and s.
    "binzer": Allometry(
        keys=_FEEDING | {"hill": 1.2},
        capacity=40.0,
        constants={
            "growth": exp(-15.68),
            "growth_exponent": -0.25,
            "metabolism": exp(-16.54),
            "metabolism_exponent": -0.31,
            "attack": exp(-13.1),
            "attack_consumer_exponent": -0.8,
            "attack_resource_exponent": 0.25,
            "handling": exp(9.66),
            "handling_consumer_exponent": 0.47,
            "handling_resource_exponent": -0.45,
            "capacity_exponent": 0.28,
            "split_effort": False,
            "optimal_ratio": 100.0,
            "ricker_width": 0.0,
            "time_unit": exp(15.68),
        },
        energies=_ENERGIES | {"growth": 0.84, "capacity": -0.71},
        same_laws={"producer_metabolism": "metabolism", "grazing": "attack"},
    ),
    # Schneider et al. (2016), with time in the growth times of a producer of mass 1.
    "schneider": Allometry(
        keys=_FEEDING | {"hill": 1.5, "productivity": "nutrients"},
        capacity=1.0,
        constants={
            "growth": 1.0,
            "growth_exponent": -0.25,
            "metabolism": 0.314,
            "metabolism_exponent": -0.25,
            "producer_metabolism": 0.141,
            "producer_metabolism_exponent": -0.25,
            "attack": 50.0,
            "attack_consumer_exponent": 0.47,
            "attack_resource_exponent": 0.15,
            "grazing": 20.0,
            "grazing_consumer_exponent": 0.47,
            "grazing_resource_exponent": 0.0,
            "handling": 0.4,
            "handling_consumer_exponent": -0.48,
            "handling_resource_exponent": -0.66,
            "capacity_exponent": 0.0,
            "split_effort": True,
            "optimal_ratio": 100.0,
            "ricker_width": 2.0,
            "time_unit": 1.0,
        },
        energies=_ENERGIES | {"grazing": 0.0, "capacity": 0.0},
        same_laws={},
    ),
}
