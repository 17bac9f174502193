"""One well-mixed site, integrated to any times."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, cast

import networkx as nx
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lattice.errors import LatticeError, warn_of
from lattice.world.building import build_world
from lattice.world.habitats import Habitats
from models.errors import SiteFailure
from models.ode.integrators import Integrator
from models.ode.pack_kernels import SPAN
from models.state import Floats, as_site_rows, populations_from


class Site:
    """The site of a scenario that lacks only its steps and its shape."""

    def __init__(self, keys: dict[str, Any], landscape: dict[str, Any]) -> None:
        world = build_world(
            keys | {"seed": 0, "steps": 0, "landscape": landscape | {"shape": [1, 1]}}
        )
        warn_of(world.notes, stacklevel=3)
        self.species: list[str] = list(world.web)
        self.zone, self.start = world.zones[0], world.start.take()[:, 0]
        if self.zone.model.is_whole:
            raise LatticeError("This is the ODE. For the `stochastic` scheme, use `simulate`.")
        (self.habitat,) = Habitats(world.zones).at(0, world.fields.in_step(0))

    def rule(self) -> Integrator:
        """A rule that remembers no step size."""
        return cast(Integrator, self.zone.model.bind(self.zone.context, self.habitat))

    def amounts(self, given: ArrayLike | Mapping[str, float]) -> Floats:
        """An amount for each species, in their order or by name."""
        if isinstance(given, Mapping):
            if set(given) != set(self.species):
                odd = min(set(given) ^ set(self.species))
                raise LatticeError(f"Give an amount for each species and no other: see {odd!r}.")
            given = [given[name] for name in self.species]
        values = np.asarray(given, float)
        if values.shape != (len(self.species),):
            raise LatticeError(f"Give {len(self.species)} amounts, not an array of {values.shape}.")
        return values

    def follow(self, start: Floats, times: ArrayLike, unit: float = 1.0) -> Floats:
        """The state as (time, species). It is `start` at the first time."""
        times = np.asarray(times, float)
        if not (np.isfinite(start).all() and start.min() >= 0):
            raise LatticeError(f"The start {start.tolist()} must be finite, and not negative.")
        if (
            not (times.ndim == 1 and len(times) and np.isfinite(times).all())
            or (np.diff(times) < 0).any()
        ):
            raise LatticeError("The times must be a list of rising numbers.")
        state, rule = populations_from(as_site_rows(start[:, None], 1), catching=True), self.rule()
        path = np.tile(start, (len(times), 1))
        for index, span in enumerate(np.diff(times)):
            rule.memory[SPAN] = 0
            rule.memory[SPAN, 0] = span * unit
            try:
                rule.advance(state, self.habitat, index, range(1), False)
            except SiteFailure as failure:
                time = times[index] + failure.share * span
                raise LatticeError(
                    f"The equations cannot be integrated past time {time:.6g}. Check the rates, "
                    "and ask for more times."
                ) from None
            path[index + 1] = state.abundance[:, 0]
        return path


class BioenergeticModel:
    """The bioenergetic rule at one site, with no scenario file.

    Args:
        web: a networkx graph, a list of (resource, consumer) pairs, a file, or a `[web]` table.
        capacity: K.
        environment: for activation energies, the temperature in °C.
        species: traits by name, as in `[species.NAME]`.
        **keys: those of `[model]`, such as `hill=2`.

    Attributes:
        species: the names, in the order of every array.
    """

    def __init__(
        self,
        web: nx.DiGraph | Sequence[Sequence[str]] | str | os.PathLike[str] | Mapping[str, Any],
        *,
        capacity: float = 1.0,
        environment: float | None = None,
        species: Mapping[str, Mapping[str, Any]] | None = None,
        **keys: Any,
    ) -> None:
        source = "file" if isinstance(web, str | os.PathLike) else "links"
        table = web if isinstance(web, Mapping) else {source: web}
        given = {"web": table, "species": species, "model": keys | {"rule": "bioenergetic"}}
        self._site = Site(given, {"capacity": capacity, "environment": environment})
        self._rule, self.species = self._site.rule(), self._site.species

    def derivative(self, time: float, biomass: ArrayLike) -> Floats:
        """dB/dt, with the arguments that `scipy.integrate.solve_ivp` gives."""
        return self._rule.derivative(self._site.habitat, self._site.amounts(biomass))

    def integrate(self, start: ArrayLike | Mapping[str, float], times: ArrayLike) -> xr.DataArray:
        """Biomass by time and species, from `start` at the first of `times`."""
        path = self._site.follow(self._site.amounts(start), times)
        coordinates = {"time": np.asarray(times, float), "species": self.species}
        return xr.DataArray(path, coordinates, name="biomass")
