"""The constants of the model, in grams, square metres and seconds. M is the adult mass.

They are those of the notebooks of Rallings, Kempes and Yeakel. A pair `x`, `x_exponent` is the
power law x M^exponent.
"""

from pydantic import Field

from models.record import Record


class Constants(Record):
    """The `[model.constants]` table."""

    energy_density: float = Field(18_200.0, gt=0)  #: E_d of the resource, J/g
    metabolic_constant: float = Field(0.047, gt=0)  #: B0, W/g^¾
    synthesis_energy: float = Field(5774.0, gt=0)  #: J to build a gram: a = B0 / this
    starvation_energy: float = Field(7000.0, gt=0)  #: J from burning a gram: a′ = B0 / this
    birth_mass: float = Field(0.097, gt=0)  #: m0, g
    birth_mass_exponent: float = 0.92
    maturity: float = Field(0.95, gt=0, lt=1)  #: the share of M at which an animal breeds
    fecundity: float = Field(2.0, gt=1)  #: the factor by which a generation multiplies
    fat: float = Field(0.0202, ge=0)  #: g that starvation can burn
    fat_exponent: float = 1.19
    muscle: float = Field(0.383, ge=0)  #: g that starvation can burn besides
    muscle_exponent: float = 1.0

    cohort_mortality: float = Field(1.88e-8, ge=0)  #: q0, /s
    cohort_mortality_exponent: float = -0.56
    actuarial_rate: float = Field(1.45e-7, ge=0)  #: qa, /s
    actuarial_rate_exponent: float = -0.27
    lifespan: float = Field(4.04e6, gt=0)  #: T, s
    lifespan_exponent: float = 0.30

    #: The predator's mass in kg is exp(intercept) times the prey's, in kg, to the exponent.
    predator_mass_intercept: float = 3.62175706
    predator_mass_exponent: float = 0.22521381
    predator_density: float = Field(8.62119e-4, ge=0)  #: P, g/m², in the predator's mass
    predator_density_exponent: float = 0.12
    predator_metabolic_constant: float = Field(10**0.32 * 0.01157, gt=0)  #: W/g^¾
    prey_fat: float = Field(0.02, ge=0)  #: g that a predator finds
    prey_fat_exponent: float = 1.19
    skeleton: float = Field(0.0335, ge=0)  #: g that it leaves
    skeleton_exponent: float = 1.09263
    fat_energy: float = Field(37_700.0, gt=0)  #: J/g
    lean_energy: float = Field(29_780.0, gt=0)  #: J/g
