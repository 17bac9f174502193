"""The state as users see it and give it: maps with the labels of the run's dataset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from lattice.errors import LatticeError
from lattice.results.layout import Layout, labels_of
from lattice.space.landscape import Landscape
from models.state import Floats


class Labels:
    """Turns values by site into labelled maps, which are copies, and such maps back."""

    def __init__(self, layout: Layout, landscape: Landscape) -> None:
        self._landscape, self._space = landscape, tuple(layout.dimensions)
        self._attributes = {quantity.name: quantity.attributes for quantity in layout.quantities}
        self._units = {None, *(given.get("units") for given in self._attributes.values())}
        self._coordinates = xr.Dataset(coords=labels_of(layout))
        self._places = self._coordinates.drop_vars("species")
        self._encoding = {"grid_mapping": "crs"} if "crs" in layout.places else {}

    def abundance(self, amounts: Floats, scale: float) -> xr.DataArray:
        """From (species, site) in the state's unit."""
        cells = self._landscape.to_map(amounts)
        if scale != 1:
            cells /= scale
        maps = self._variable("abundance", ("species", *self._space), cells)
        return self._coordinates.copy().assign(abundance=maps)["abundance"]

    def fields(self, values: Mapping[str, Floats]) -> xr.Dataset:
        """From each field's value at each site."""
        to_map = self._landscape.to_map
        return self._places.assign(
            {name: self._variable(name, self._space, to_map(row)) for name, row in values.items()}
        )

    def stripped(self, value: Any) -> Any:
        """The bare cells of a map that has the run's own labels. Anything else stays as it is."""
        if not isinstance(value, xr.DataArray):
            return value
        for dimension in ("species", "time"):
            if (count := value.sizes.get(dimension, 1)) > 1:
                raise LatticeError(f"it has {count} maps along {dimension!r}. Pick one with `sel`.")
        has_our_labels = (
            value.dims == self._space
            and set(value.attrs) <= {"long_name", "units"}  # others may say how it is packed
            and value.attrs.get("units") in self._units  # another may have to be converted
            and all(
                np.array_equal(value.get_index(d), self._places.get_index(d)) for d in self._space
            )
        )
        return value.to_numpy() if has_our_labels else value

    def _variable(self, name: str, dimensions: tuple[str, ...], cells: Floats) -> xr.Variable:
        return xr.Variable(dimensions, cells, self._attributes[name], self._encoding)
