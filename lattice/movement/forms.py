"""Which form of movement a run takes."""

from lattice.movement.by_cell.movement import CellMovement
from lattice.movement.by_distance.members import MemberMovement
from lattice.movement.by_distance.movement import DistanceMovement
from lattice.movement.interface import Movement, Movers
from lattice.movement.settings import MigrationSettings


def movement_of(settings: MigrationSettings, movers: Movers) -> Movement | None:
    """The form that the settings ask for, or None if nobody can move."""
    if settings.by_distance:
        return (MemberMovement if movers.members else DistanceMovement)(settings, movers)
    if not settings.active or movers.landscape.sites == 1:
        return None
    return CellMovement(settings, movers)
