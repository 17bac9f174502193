"""One well-mixed site, integrated to any times."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from lattice.errors import LatticeError, warn_of
from lattice.world.building import build_world
from lattice.world.conditions.habitats import Habitats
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
        self.zone = world.zones[0]
        self.start = world.start.take()[:, 0]
        self.reservoirs = [reservoir.name for reservoir in self.zone.model.reservoirs]
        if self.zone.model.is_whole:
            raise LatticeError("This is the ODE. For the `stochastic` scheme, use `simulate`.")
        (self.habitat,) = Habitats(world.zones).at(0, world.fields.in_step(0))

    def rule(self) -> Integrator:
        """A rule that remembers no step size."""
        return cast(Integrator, self.zone.model.bind(self.zone.context, self.habitat))

    def amounts(
        self, amounts: ArrayLike | Mapping[str, float], levels: Floats | None = None
    ) -> Floats:
        """An amount for each species and then each reservoir, in their order or by name.

        `levels` stand for those of the reservoirs that are left out.
        """
        names = self.species + self.reservoirs
        usual = {} if levels is None else dict(zip(self.reservoirs, levels, strict=True))
        whom = "each species and nutrient" if self.reservoirs else "each species"
        if isinstance(amounts, Mapping):
            by_name = usual | dict(amounts)
            if unmatched := set(by_name) ^ set(names):
                raise LatticeError(
                    f"Give an amount for {whom} and no other: see {min(unmatched)!r}."
                )
            amounts = [by_name[name] for name in names]
        values = np.asarray(amounts, float)
        if values.shape == (len(self.species),):
            values = np.append(values, list(usual.values()))
        if values.shape != (len(names),):
            raise LatticeError(
                f"Give {len(names)} amounts, one for {whom}, not an array of {values.shape}."
            )
        return values

    def follow(self, start: Floats, times: ArrayLike, unit: float = 1.0) -> Floats:
        """The amounts of the species and then the reservoirs, in a row for each time.

        The first row is `start`. `unit` is that of the times, in the rule's own.
        """
        times = np.asarray(times, float)
        if not (np.isfinite(start).all() and start.min() >= 0):
            raise LatticeError(f"The start {start.tolist()} must be finite, and not negative.")
        is_list = times.ndim == 1 and len(times) > 0
        if not (is_list and np.isfinite(times).all()) or (np.diff(times) < 0).any():
            raise LatticeError("The times must be a list of rising numbers.")
        biomass, levels = np.split(start[:, None], [len(self.species)])
        state = populations_from(as_site_rows(biomass, 1), catching=True)
        rule = self.rule()
        rule.reservoirs[:, :1] = levels
        path = np.tile(start, (len(times), 1))
        for index, span in enumerate(np.diff(times)):
            rule.memory[SPAN] = 0
            rule.memory[SPAN, 0] = span * unit
            try:
                rule.advance(state, self.habitat, range(1), range(1), False)
            except SiteFailure as failure:
                time = times[index] + failure.share * span
                raise LatticeError(
                    f"The equations cannot be integrated past time {time:.6g}. Check the rates, "
                    "and ask for more times."
                ) from None
            path[index + 1] = np.append(state.abundance[:, 0], rule.reservoirs[:, :1])
        return path
