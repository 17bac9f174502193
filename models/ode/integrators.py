"""The integrators, which bind a rule of differential equations to its sites."""

import threading
from typing import Any, NamedTuple

import numpy as np

from models.errors import SiteFailure
from models.habitat import Habitat
from models.kernels.binomial import new_batch
from models.kernels.jit import variant
from models.kernels.lanes import LANES
from models.ode import pack_kernels
from models.ode.dormand_prince_kernels import DormandPrince
from models.ode.event_kernels import event_step
from models.ode.explicit_kernels import explicit_step
from models.ode.implicit_kernels import implicit_step
from models.ode.pack_kernels import DONE, MEMORY_ROWS, PACK_COLUMNS, SLOPES, SPAN, STATE, Solver
from models.ode.settings import MOST_STIFF_SPECIES, OdeSettings
from models.rule import Context
from models.state import BLOCK, Floats, Populations, aligned_zeros

# Smaller numbers would lose digits in products, and slow the processor down.
_LEAST_BIOMASS = 1e-200


class Equations(NamedTuple):
    """What a rule gives the integrators."""

    model: Any  #: see `pack_kernels`
    own_columns: int
    threshold: Floats  #: by species
    span: float  #: of a step, in the equations' unit of time
    time_unit: float = 1.0  #: of migration and harvests, in the same
    supplied: bool = False  #: whether an empty site may fill from outside
    method: Any = DormandPrince()  #: of the explicit steps
    implicit_steps: float = 10  #: about how many a stiff site needs for the span
    #: For a rule that hands over `hunger`: a kernel with the arguments of `hand_over`.
    fill_hunger: Any = None
    #: The start of each of the rule's reservoirs, as `site_rows`. They are integrated in place.
    reservoirs: Floats = np.zeros((0, 0))


class Integrator:
    """Integrates explicitly, and finishes implicitly the sites that prove stiff."""

    def __init__(
        self, equations: Equations, settings: OdeSettings, context: Context, habitat: Habitat
    ) -> None:
        self.equations, self.reservoirs = equations, equations.reservoirs
        self._rows = len(context.web) + len(self.reservoirs)
        self.memory = aligned_zeros(MEMORY_ROWS, habitat.capacity.shape[1])
        self.memory[SPAN] = equations.span
        self._solver = Solver(
            float(settings.rtol),
            float(settings.atol),
            np.maximum(np.pad(equations.threshold, (0, len(self.reservoirs))), _LEAST_BIOMASS),
            float(context.scale),
            equations.time_unit,
            equations.supplied,
            equations.method,
            _patience(equations, self._rows, context.web.number_of_edges()),
            self.memory,
            np.array(context.caught, np.uint32),
            self.reservoirs,
        )
        # An option that is off is None, and so of another type.
        kinds = "".join(str(int(part is not None)) for part in equations.model)
        self._label = (
            f"{type(equations.model).__name__}{int(kinds, 2):x}{type(equations.method).__name__}"
        )
        self._threads = threading.local()

    def advance(
        self, state: Populations, habitat: Habitat, step: int, blocks: range, hand_over: bool
    ) -> None:
        given = (self._solver, self.equations.model, habitat, state, *self._scratch())
        if self._integrate(given, step, blocks):
            span, done = self.memory[[SPAN, DONE], blocks.start * BLOCK : blocks.stop * BLOCK]
            for site in np.flatnonzero(done < span).tolist():
                raise SiteFailure(blocks.start * BLOCK + site, float(done[site] / span[site]))
        if hand_over:
            self._compiled(pack_kernels.hand_over)(*given, blocks.start, blocks.stop)
            if self.equations.fill_hunger and len(state.hunger):
                self._compiled(self.equations.fill_hunger)(*given, blocks.start, blocks.stop)

    def derivative(self, habitat: Habitat, biomass: Floats) -> Floats:
        """The slope of each species and reservoir, at the first site of a habitat."""
        pack, own = self._scratch()
        pack[:, STATE] = biomass
        self._compiled(pack_kernels.first_slopes)(self.equations.model, habitat, pack, own)
        return pack[:, SLOPES].copy()

    def _integrate(self, given: tuple[Any, ...], step: int, blocks: range) -> bool:
        """Return whether a site may be left unfinished."""
        unfinished = self._compiled(explicit_step)(*given, blocks.start, blocks.stop)
        if unfinished and self._rows <= MOST_STIFF_SPECIES:
            if not hasattr(self._threads, "matrix"):
                self._threads.matrix = aligned_zeros(self._rows, self._rows * LANES)
            self._compiled(implicit_step)(*given, self._threads.matrix, blocks.start, blocks.stop)
        return bool(unfinished)

    def _compiled(self, kernel: Any) -> Any:
        return variant(kernel, self._label)

    def _scratch(self) -> tuple[Floats, Floats]:
        if not hasattr(self._threads, "pack"):
            self._threads.pack = aligned_zeros(
                self._rows, PACK_COLUMNS + len(self.reservoirs) * LANES
            )
            self._threads.own = aligned_zeros(self._rows, self.equations.own_columns)
        return self._threads.pack, self._threads.own


class EventIntegrator(Integrator):
    """The same equations on whole individuals."""

    def __init__(
        self,
        equations: Equations,
        settings: OdeSettings,
        context: Context,
        habitat: Habitat,
        leap: float,
    ) -> None:
        super().__init__(equations, settings, context, habitat)
        # A leap's bias goes as its square, so this keeps it under the noise, which goes as Ω^−½.
        self._leap = leap * min(1.0, (1e4 / context.scale) ** 0.25)
        self._seed = np.uint64(context.seed)

    def _integrate(self, given: tuple[Any, ...], step: int, blocks: range) -> bool:
        if not hasattr(self._threads, "batch"):
            self._threads.batch = new_batch(2 * self._rows * LANES)
        chance = (self._threads.batch, self._leap, self._seed, step)
        self._compiled(event_step)(*given, *chance, blocks.start, blocks.stop)
        return True


def _patience(equations: Equations, species: int, links: int) -> float:
    """Implicit steps, in explicit ones: each has a slope a species, and a matrix to factor."""
    if species > MOST_STIFF_SPECIES:
        return np.inf
    slopes = species + 7 + species**3 / (12 * links + 30 * species)
    return equations.implicit_steps * slopes / equations.method.stages
