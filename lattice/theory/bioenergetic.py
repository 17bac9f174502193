"""The bioenergetic model at one site, with no scenario."""

from __future__ import annotations  # or `help` spells out each type at length

import os
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lattice.errors import LatticeError
from lattice.theory.site import Site
from models.state import Floats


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
        scenario = {
            "web": table,
            "species": species,
            "interactions": interactions,
            "model": keys | {"rule": "bioenergetic"},
        }
        self._site = Site(scenario, {"capacity": capacity, "environment": environment})
        self._rule = self._site.rule()
        self.species = self._site.species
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
        carried: Any = start.coords if isinstance(start, xr.DataArray) else {}
        usual = zip(self.nutrients, self._rule.reservoirs[:, :1].ravel(), strict=True)
        start_levels = np.array([carried.get(name, level) for name, level in usual], float)
        path = self._site.follow(self._site.amounts(start, start_levels), times)
        biomass, levels = np.hsplit(path, [len(self.species)])
        coordinates = {"time": np.asarray(times, float), "species": self.species}
        pools = {name: ("time", row) for name, row in zip(self.nutrients, levels.T, strict=True)}
        return xr.DataArray(biomass, coordinates, name="biomass").assign_coords(pools)
