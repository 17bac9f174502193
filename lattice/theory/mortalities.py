"""What ageing and harvest, each alone and at several strengths, do to herbivores of each mass."""

from typing import Any

import xarray as xr

from lattice.theory.allometry import ConsumerResourceModel
from models.state import Floats

#: The keys that leave starvation as the only cause of death.
STARVATION_ALONE = {"survivorship": False, "predation": 0.0, "harvest": 0.0}
_MULTIPLIERS = {"cohort": (1.0, 100.0, 1000.0), "actuarial": (1.0, 5.0, 10.0)}
#: Only the first falls faster with mass than reproduction does, as about M^−¼.
_EXPONENTS = (-0.5, 0.0, 0.5)
_HARVESTS = (1e-8, 2e-8, 4e-8)  # ξ0, per second


def by_ageing(keys: dict[str, Any], mass: Floats) -> xr.Dataset:
    """μ and the steady density, with q0 or qa multiplied. `keys` are those of the model."""
    usual = {"survivorship": True, "cohort_multiplier": 1.0, "actuarial_multiplier": 1.0}
    pairs = [(name, level) for name, levels in _MULTIPLIERS.items() for level in levels]
    cases = [usual | {f"{name}_multiplier": level} for name, level in pairs]
    varied, levels = map(list, zip(*pairs, strict=True))
    outcomes = _outcomes(keys, mass, "survivorship", cases)
    return outcomes.assign_coords(varied=("case", varied), multiplier=("case", levels))


def by_harvest(keys: dict[str, Any], mass: Floats) -> xr.Dataset:
    """ξ and the steady density, under harvests that fall with mass, ignore it, and rise with it."""
    cases = [{"harvest_exponent": s, "harvest": rate} for s in _EXPONENTS for rate in _HARVESTS]
    coordinates = {key: ("case", [case[key] for case in cases]) for key in cases[0]}
    return _outcomes(keys, mass, "harvest", cases).assign_coords(coordinates)


def _outcomes(
    keys: dict[str, Any], mass: Floats, cause: str, cases: list[dict[str, Any]]
) -> xr.Dataset:
    """The death rate from one `cause` and the steady density, by case and mass.

    A herbivore is lost where its `mortality` reaches what is `bearable`.
    """
    alone = keys | STARVATION_ALONE
    base = ConsumerResourceModel(**alone)
    models = [ConsumerResourceModel(**alone | case) for case in cases]
    return xr.Dataset(
        {
            "mortality": (("case", "mass"), [model.rates(mass)[cause] for model in models]),
            "bearable": base.extinction_harvest(mass),
            "density": (("case", "mass"), [model.steady_state(mass).density for model in models]),
            "density_without": base.steady_state(mass).density,
        }
    )
