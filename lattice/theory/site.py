"""One well-mixed site, integrated to any times."""

from __future__ import annotations  # or `help` spells out each type at length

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
        self.reservoirs = [own.name for own in self.zone.model.reservoirs]
        if self.zone.model.is_whole:
            raise LatticeError("This is the ODE. For the `stochastic` scheme, use `simulate`.")
        (self.habitat,) = Habitats(world.zones).at(0, world.fields.in_step(0))

    def rule(self) -> Integrator:
        """A rule that remembers no step size."""
        return cast(Integrator, self.zone.model.bind(self.zone.context, self.habitat))

    def amounts(
        self, given: ArrayLike | Mapping[str, float], levels: Floats | None = None
    ) -> Floats:
        """An amount for each species and then each reservoir, in their order or by name.

        `levels` stand for those of the reservoirs that are left out.
        """
        names = self.species + self.reservoirs
        usual = {} if levels is None else dict(zip(self.reservoirs, levels, strict=True))
        each = "each species" + " and nutrient" * bool(self.reservoirs)
        if isinstance(given, Mapping):
            if odd := set(usual | dict(given)) ^ set(names):
                raise LatticeError(f"Give an amount for {each} and no other: see {min(odd)!r}.")
            given = [given[name] if name in given else usual[name] for name in names]
        values = np.asarray(given, float)
        if values.shape == (len(self.species),):
            values = np.append(values, list(usual.values()))
        if values.shape != (len(names),):
            raise LatticeError(
                f"Give {len(names)} amounts, one for {each}, not an array of {values.shape}."
            )
        return values

    def follow(self, start: Floats, times: ArrayLike, unit: float = 1.0) -> Floats:
        """The species and then the reservoirs, a row a time. It is `start` at the first time."""
        times = np.asarray(times, float)
        if not (np.isfinite(start).all() and start.min() >= 0):
            raise LatticeError(f"The start {start.tolist()} must be finite, and not negative.")
        if (
            not (times.ndim == 1 and len(times) and np.isfinite(times).all())
            or (np.diff(times) < 0).any()
        ):
            raise LatticeError("The times must be a list of rising numbers.")
        biomass, levels = np.split(start[:, None], [len(self.species)])
        state, rule = populations_from(as_site_rows(biomass, 1), catching=True), self.rule()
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


class BioenergeticModel:
    """The bioenergetic food-web model of Yodzis and Innes (1992) at one site, with no scenario.

    Producers grow logistically, consumers feed, and rates follow from body mass. By default,
    biomass is in the unit of `capacity`, and the unit of time is 1 over the growth rate of the
    smallest producer.

    Args:
        web: a networkx graph, a list of (resource, consumer) pairs, a file, or a `[web]` table.
        capacity: the producers' carrying capacity K; by default 1, or 40 under the `binzer`
            allometry.
        environment: the temperature in °C, for a model with activation energies.
        species: traits by name, as in `[species.NAME]`, such as `{"fish": {"body_mass": 100}}`.
        interactions: effects other than feeding, as a list of tables like `[[interactions]]`.
        **keys: those of `[model]`, such as `hill=2` for a type III functional response, or
            `mass_ratio=10` for consumers ten times as heavy as the level below.

    Attributes:
        species: the names, in the order of every array.
        nutrients: the names of the nutrient pools, if any. In an array they follow the species.

    Examples:
        The chain settles at biomasses that then no longer change:

        >>> links = [["alga", "grazer"], ["grazer", "fish"]]
        >>> model = lattice.BioenergeticModel(links, mass_ratio=10, hill=2)
        >>> biomass = model.integrate([0.5, 0.5, 0.5], times=[0, 250, 500])
        >>> biomass.sel(time=500).round(2).to_series().to_dict()
        {'alga': 0.42, 'grazer': 0.19, 'fish': 0.65}
        >>> abs(model.derivative(0, biomass.sel(time=500))).round(3)
        array([0., 0., 0.])
    """

    def __init__(
        self,
        web: nx.DiGraph | Sequence[Sequence[str]] | str | os.PathLike[str] | Mapping[str, Any],
        *,
        capacity: float | None = None,
        environment: float | None = None,
        species: Mapping[str, Mapping[str, Any]] | None = None,
        interactions: Sequence[Mapping[str, Any]] | None = None,
        **keys: Any,
    ) -> None:
        source = "file" if isinstance(web, str | os.PathLike) else "links"
        table = web if isinstance(web, Mapping) else {source: web}
        given = {"web": table, "species": species, "interactions": interactions}
        given |= {"model": keys | {"rule": "bioenergetic"}}
        self._site = Site(given, {"capacity": capacity, "environment": environment})
        self._rule, self.species = self._site.rule(), self._site.species
        self.nutrients = self._site.reservoirs
        if shared := set(self.nutrients) & set(self.species):
            raise LatticeError(f"{min(shared)!r} is both a species and a nutrient. Rename one.")

    def derivative(self, time: float, biomass: ArrayLike) -> Floats:
        """The rates of change, in the form that `scipy.integrate.solve_ivp` asks for.

        Args:
            time: not used, since the equations do not depend on it.
            biomass: each species' biomass B, in the order of `species`, and then the level N of
                each of any `nutrients`.

        Returns:
            An array of dB/dt and then any dN/dt, per unit of model time.
        """
        return self._rule.derivative(self._site.habitat, self._site.amounts(biomass))

    def integrate(self, start: ArrayLike | Mapping[str, float], times: ArrayLike) -> xr.DataArray:
        """Follow each species' biomass through time.

        Args:
            start: the biomasses at the first of `times`, in the order of `species` or as a dict by
                name. A nutrient that is left out begins at its `initial`, or else at its supply.
            times: the rising times at which to give the biomasses, in model time.

        Returns:
            Biomass by `time` and `species`. Each nutrient is a coordinate along `time`, so that
            one row of the result is a whole `start`.

        Raises:
            LatticeError: for a start that is negative or lacks a species, or if the equations
                cannot be integrated.
        """
        known: Any = start.coords if isinstance(start, xr.DataArray) else {}
        usual = zip(self.nutrients, self._rule.reservoirs[:, :1].ravel(), strict=True)
        whole = self._site.amounts(start, np.array([known.get(*pool) for pool in usual], float))
        biomass, levels = np.hsplit(self._site.follow(whole, times), [len(self.species)])
        coordinates = {"time": np.asarray(times, float), "species": self.species}
        pools = {name: ("time", own) for name, own in zip(self.nutrients, levels.T, strict=True)}
        return xr.DataArray(biomass, coordinates, name="biomass").assign_coords(pools)
