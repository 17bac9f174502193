"""How each rate follows the temperature. Every factor is 1 at 20 °C.

rising:  f(T) = exp(E (T − T0) / (k T T0))
humped:  f(T) d(T0) / d(T),   d(T) = 1 + E / (E_d − E) · exp(E_d / k · (1 / T_peak − 1 / T))
"""

import numpy as np
from pydantic import Field

from models.record import Record
from models.state import Floats

BOLTZMANN = 8.617333262e-5  # eV / K
KELVIN = 273.15
REFERENCE_KELVIN = KELVIN + 20


class ActivationEnergy(Record):
    """Each rate's E, in eV. With a positive one, it rises with warmth."""

    growth: float = Field(0.0, ge=-5, le=5)
    metabolism: float = Field(0.0, ge=-5, le=5)
    attack: float | None = Field(None, ge=-5, le=5)
    grazing: float | None = Field(None, ge=-5, le=5)
    handling: float | None = Field(None, ge=-5, le=5)
    capacity: float | None = Field(None, ge=-5, le=5)
    interference: float | None = Field(None, ge=-5, le=5)


class ThermalPeak(Record):
    """The temperature in °C at which a rate is highest."""

    growth: float | None = Field(None, ge=-100, le=100)
    metabolism: float | None = Field(None, ge=-100, le=100)
    attack: float | None = Field(None, ge=-100, le=100)
    grazing: float | None = Field(None, ge=-100, le=100)


#: The rows of a table of responses, in the order of `ActivationEnergy`.
GROWTH, METABOLISM, ATTACK, GRAZING, HANDLING, CAPACITY, INTERFERENCE = range(7)
#: Its columns. With c = 1 / T0 − 1 / T, a factor is e^(RISE c) (1 + DROP) / (1 + DROP e^(FALL c)).
RISE, FALL, DROP = range(3)


def responses(energies: ActivationEnergy, peaks: ThermalPeak, deactivation: float) -> Floats:
    """The table with a row for each rate, and the columns RISE, FALL and DROP."""
    table = np.zeros((len(ActivationEnergy.model_fields), 3))
    for row, (rate, energy) in zip(table, energies, strict=True):
        row[RISE] = (energy or 0.0) * (1 / BOLTZMANN)
        if (peak := getattr(peaks, rate, None)) is not None:
            row[FALL] = deactivation / BOLTZMANN
            row[DROP] = energy / (deactivation - energy) * np.exp(-row[FALL] * _above_20(peak))
    return table


def thermal_factors(table: Floats, celsius: Floats) -> Floats:
    """Each row's factor at each temperature."""
    rise, fall, drop = table.T[:, :, None]
    warmth = _above_20(celsius)
    return np.exp(rise * warmth) * (1 + drop) / (1 + drop * np.exp(fall * warmth))


def _above_20(celsius: Floats | float) -> Floats | float:
    """c = 1 / T0 − 1 / T, which is positive above 20 °C."""
    return 1 / REFERENCE_KELVIN - 1 / (celsius + KELVIN)
