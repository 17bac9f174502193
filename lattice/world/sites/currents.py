"""A current's two fields."""

from collections.abc import Mapping

from lattice.world.fields.field import Bounds, Measure
from models.state import Floats

#: The name of each field, by its key.
CURRENTS = {f"landscape.current.{way}": f"current_{way}" for way in ("east", "north")}
CURRENT_BOUNDS = Bounds(
    -150,
    150,
    advice="A current is in m/s; for cm/s, set scale = 0.01.",
    everywhere=True,
    measure=Measure("m/s", ("m/s",), strict_for="a current"),
)


def current_in(fields: Mapping[str, Floats]) -> tuple[Floats, Floats] | None:
    """The current to the east and to the north, if the landscape has one."""
    east, north = CURRENTS.values()
    return (fields[east], fields[north]) if east in fields else None
