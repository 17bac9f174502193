"""Food webs on landscapes. What this module offers is the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lattice.errors import LatticeError, LatticeWarning
from lattice.installation import require_own_models
from lattice.version import __version__ as __version__

if TYPE_CHECKING:
    from lattice.analysis.diversity import diversity, extinctions, web_structure
    from lattice.analysis.local_web import site_web
    from lattice.analysis.measures import measures
    from lattice.analysis.ranges import ranges
    from lattice.analysis.self_organization import (
        coexistence_network,
        metabolic_exponent,
        parameter_space,
        steady_state,
    )
    from lattice.analysis.spatial import spatial_structure
    from lattice.export.maps import write_maps
    from lattice.figures.plotting import plot
    from lattice.results.dataset import open_run
    from lattice.running import Simulation, simulate
    from lattice.scenario.schema import Scenario
    from lattice.sweeps.calibration import calibrate
    from lattice.sweeps.comparison import compare
    from lattice.sweeps.opening import open_sweep
    from lattice.sweeps.sensitivity import sensitivity
    from lattice.sweeps.sweeping import sweep
    from lattice.theory.allometry import ConsumerResourceModel
    from lattice.theory.balance import balance
    from lattice.theory.bioenergetic import BioenergeticModel
    from lattice.theory.chain import FoodChain
    from lattice.webs import cascade_web, chain_web, niche_web, read_web, ricker_web
    from models.foodweb.structure import trophic_levels

__all__ = [
    "BioenergeticModel",
    "ConsumerResourceModel",
    "FoodChain",
    "LatticeError",
    "LatticeWarning",
    "Scenario",
    "Simulation",
    "balance",
    "calibrate",
    "cascade_web",
    "chain_web",
    "coexistence_network",
    "compare",
    "diversity",
    "extinctions",
    "measures",
    "metabolic_exponent",
    "niche_web",
    "open_run",
    "open_sweep",
    "parameter_space",
    "plot",
    "ranges",
    "read_web",
    "ricker_web",
    "sensitivity",
    "simulate",
    "site_web",
    "spatial_structure",
    "steady_state",
    "sweep",
    "trophic_levels",
    "web_structure",
    "write_maps",
]

# Imported on first use, so that `lattice --help` need not wait for Numba and xarray.
_HOMES = {
    "BioenergeticModel": "lattice.theory.bioenergetic",
    "ConsumerResourceModel": "lattice.theory.allometry",
    "FoodChain": "lattice.theory.chain",
    "Scenario": "lattice.scenario.schema",
    "Simulation": "lattice.running",
    "balance": "lattice.theory.balance",
    "calibrate": "lattice.sweeps.calibration",
    "cascade_web": "lattice.webs",
    "chain_web": "lattice.webs",
    "coexistence_network": "lattice.analysis.self_organization",
    "compare": "lattice.sweeps.comparison",
    "diversity": "lattice.analysis.diversity",
    "extinctions": "lattice.analysis.diversity",
    "measures": "lattice.analysis.measures",
    "metabolic_exponent": "lattice.analysis.self_organization",
    "niche_web": "lattice.webs",
    "open_run": "lattice.results.dataset",
    "open_sweep": "lattice.sweeps.opening",
    "parameter_space": "lattice.analysis.self_organization",
    "plot": "lattice.figures.plotting",
    "ranges": "lattice.analysis.ranges",
    "read_web": "lattice.webs",
    "ricker_web": "lattice.webs",
    "sensitivity": "lattice.sweeps.sensitivity",
    "simulate": "lattice.running",
    "site_web": "lattice.analysis.local_web",
    "spatial_structure": "lattice.analysis.spatial",
    "steady_state": "lattice.analysis.self_organization",
    "sweep": "lattice.sweeps.sweeping",
    "trophic_levels": "models.foodweb.structure",
    "web_structure": "lattice.analysis.diversity",
    "write_maps": "lattice.export.maps",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lattice' has no attribute {name!r}")
    require_own_models()
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
