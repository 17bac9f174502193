"""Values that a program gives while a run goes on, checked and laid out on the sites."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError, counted, require_known
from lattice.limits import MAX_WHOLE
from lattice.scenario.loading import Loaded
from lattice.scenario.schema import field_form
from lattice.world.fields.by_species import require_rows
from lattice.world.fields.field import Bounds, require_within
from lattice.world.fields.reader import FieldReader
from lattice.world.reading.sources import Sources
from lattice.world.sites.amounts import amount_bounds, refuse_double_density
from lattice.world.sites.currents import note_unturned
from lattice.world.world import World
from models.state import Floats


class Given:
    """Reads fields in any form, with paths relative to the working folder.

    What is given where it can have no place, as in the sea, is ignored. `stream` names the random
    draws of a `uniform`, and `notes` gets what the user should be told.
    """

    def __init__(self, world: World, stream: str, notes: list[str]) -> None:
        self._world, self._stream, self._notes = world, stream, notes

    def amounts(self, species: int, value: Any, present: Floats) -> Floats:
        """A species' new amounts in the state's unit, beside its `present` ones."""
        world, scale = self._world, self._world.units.scale
        home = np.array([species in zone.species for zone in world.zones])
        refuse_double_density(field_form(value), world.units)
        values = self._read(
            value,
            replace(amount_bounds(world.units), blank_is_zero=False),
            home[world.fields.zone_of_site],
            species=list(world.web)[species],
        )
        # Dividing by the scale and multiplying again may change a last bit.
        amounts = np.where(values == present / scale, present, np.nan_to_num(values) * scale)
        return self._whole(amounts) if world.whole_sites.any() else amounts

    def field(self, name: str, value: Any) -> Floats:
        """A field's new value at each site. It is NaN in a zone whose rule has no such field."""
        fields = self._world.fields
        require_known([name], fields.by_name, "the scenario has no field")
        keys = (zone.model.field_keys.get(name) for zone in self._world.zones)
        if any(key and key.is_fixed for key in keys):
            raise LatticeError(f"{name} is read only at the start, and cannot be set.")
        by_zone = fields.by_name[name]
        is_read = [None in by_zone or zone in by_zone for zone in range(len(self._world.zones))]
        niches = zip(self._world.web, self._world.niches, strict=True)
        owners = (species for species, niche in niches if name in niche.own_maps.values())
        return self._read(
            value,
            next(iter(by_zone.values())).bounds,
            np.array(is_read)[fields.zone_of_site],
            species=next(owners, None),
            field_name=name,
        )

    def _read(
        self,
        value: Any,
        bounds: Bounds,
        used: NDArray[np.bool_],
        species: str | None = None,
        field_name: str = "",
    ) -> Floats:
        """The values within bounds at the `used` sites, and NaN at the others."""
        world, landscape = self._world, self._world.landscape
        sources = Sources(Loaded(world.scenario, None), self._notes, landscape.space)
        reader = FieldReader(
            sources, landscape.space, world.clock, world.scenario.steps, world.seed, self._notes
        )
        any_value = replace(bounds, low=-np.inf, high=np.inf)
        form = field_form(value)
        require_rows(form, species, sources)
        field = reader.read_fixed(self._stream, form, any_value, landscape.inside, species)
        note_unturned(self._stream, field_name, field, reader)
        values = field.at(0)[landscape.inside]
        if bounds.blank_is_zero:
            values = np.where(np.isnan(values), 0, values)
        outside = np.flatnonzero(used & ~((values >= bounds.low) & (values <= bounds.high)))
        if len(outside):
            first, place = float(values[outside[0]]), self._place(outside)
            require_within(bounds, first, place)
            raise LatticeError(
                f"there is NaN{place}, or NoData, or the map does not reach there. "
                "Give every site a number, as `fillna` does."
            )
        if (values[~used] > 0).any() and not values[used].any():
            self._notes.append(f"{self._stream}: all that is above 0 lies in zones that ignore it.")
        return np.where(used, values + 0.0, np.nan)  # the sum turns −0 into 0

    def _whole(self, amounts: Floats) -> Floats:
        """The amounts without the error of rounding, where they must be whole."""
        whole, counts = self._world.whole_sites, np.rint(amounts)
        broken = np.flatnonzero(whole & (np.abs(amounts - counts) > 1e-9 + 1e-15 * counts))
        if len(broken):
            scale = self._world.units.scale
            rounding = "Round it" if scale == 1 else f"Round it to a multiple of 1 / {scale:g}"
            raise LatticeError(
                f"{amounts[broken[0]]:.12g}{self._place(broken)} is not a whole number of "
                f"individuals. {rounding}, or draw the survivors with sim.random.binomial."
            )
        huge = np.flatnonzero(whole & (counts > MAX_WHOLE))
        if len(huge):
            require_within(Bounds(0, MAX_WHOLE), float(counts[huge[0]]), self._place(huge))
        return np.where(whole, counts, amounts)

    def _place(self, sites: NDArray[np.intp]) -> str:
        others = f" (one of {counted(len(sites), 'such site')})" if len(sites) > 1 else ""
        return f" at {self._world.landscape.name_site(int(sites[0]))}{others}"
