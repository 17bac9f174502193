"""A current's two fields, in m/s whatever unit their files declare."""

from collections.abc import Mapping

from lattice.errors import LatticeError
from lattice.inputs.units import factor_to
from lattice.scenario.field_forms import FromFile, SiteField
from lattice.world.fields.field import Bounds
from lattice.world.fields.reader import FieldReader
from lattice.world.reading.sources import source_name
from models.state import Floats

#: The name of each field, by its key.
CURRENTS = {f"landscape.current.{way}": f"current_{way}" for way in ("east", "north")}
CURRENT_BOUNDS = Bounds(
    -150, 150, advice="A current is in m/s; for cm/s, set scale = 0.01.", everywhere=True
)


def current_in(fields: Mapping[str, Floats]) -> tuple[Floats, Floats] | None:
    """The current to the east and to the north, if the landscape has one."""
    east, north = CURRENTS.values()
    return (fields[east], fields[north]) if east in fields else None


def in_metres_a_second(key: str, form: SiteField, reader: FieldReader) -> SiteField:
    """A file's own unit is converted, unless the user has set a `scale`, which then does that."""
    if not isinstance(form, FromFile) or reader.sources.features(form) is not None:
        return form
    if not (unit := reader.sources.open(form).units.strip()):
        return form
    factor, name = factor_to("m/s", unit), source_name(form)
    if factor == 1:
        return form
    if "scale" in form.model_fields_set:
        if factor and abs(abs(form.scale) / factor - 1) > 0.01:
            reader.notes.append(
                f"{key}: {name} is in {unit}, which scale = {factor:.6g} turns into m/s. "
                f"Your scale = {form.scale:g} is used in its place."
            )
        return form
    if factor is None:
        raise LatticeError(
            f"{name} is in {unit!r}, and a current is in m/s. Set `scale` to convert it, or to 1."
        )
    reader.notes.append(f"{key}: {name} was converted from {unit} to m/s.")
    return form.model_copy(update={"scale": factor})
