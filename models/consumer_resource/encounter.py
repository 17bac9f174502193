"""Harvest by encounter, which the manuscript only sketches. No default here is a measurement."""

import numpy as np
from pydantic import Field

from models.record import Record
from models.state import Floats


class Encounter(Record):
    """Hunters and prey that move at random. Speeds are means over day and night."""

    success: float = Field(0.01, gt=0, le=1)  #: the share of encounters that kill
    hunter_speed: float = Field(0.1, ge=0)  #: m/s
    detection: float = Field(1.0, gt=0)  #: m, for a prey of 1 g
    detection_exponent: float = 1 / 3
    speed: float = Field(0.005, gt=0)  #: m/s, of a prey of 1 g
    speed_exponent: float = 0.25

    def swept(self, mass: Floats) -> Floats:
        """ξ / H = success · 2 d · √(v_H² + v²), in m²/s."""
        distance = self.detection * mass**self.detection_exponent
        speed = np.hypot(self.hunter_speed, self.speed * mass**self.speed_exponent)
        return self.success * 2 * distance * speed
