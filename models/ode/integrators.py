"""The integrators, which bind a rule of differential equations to its sites."""

import threading
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from models.context import Context
from models.errors import SiteFailure
from models.habitat import Habitat
from models.kernels.binomial import new_batch
from models.kernels.jit import variant
from models.kernels.lanes import LANES
from models.members import Lineup
from models.numbers import ByLane, differs, in_columns, in_lanes
from models.ode.dormand_prince_kernels import DormandPrince
from models.ode.event_kernels import event_step, hand_over_counts
from models.ode.explicit_kernels import PACKS_IN_A_BLOCK, explicit_steps
from models.ode.implicit_kernels import implicit_step
from models.ode.pack_kernels import (
    DONE,
    MEMORY_ROWS,
    PACK_COLUMNS,
    SLOPES,
    SPAN,
    STATE,
    Solver,
    first_slopes,
)
from models.ode.settings import MOST_STIFF_SPECIES, OdeSettings
from models.state import BLOCK, Floats, Populations, aligned_zeros

# Smaller numbers would lose digits in products, and slow the processor down.
_LEAST_BIOMASS = 1e-200


class Equations(NamedTuple):
    """What a rule gives the integrators. In a batch, the first four may differ by member."""

    model: Any  #: see `pack_kernels`
    threshold: Floats  #: see `thresholds`
    span: float  #: of a step, in the equations' unit of time
    patience: float  #: see `patience_for`
    scratch_columns: int  #: of the rule's scratch space
    time_unit: float = 1.0  #: of migration and harvests, in the equations' unit of time
    supplied: bool = False  #: whether an empty site may fill from outside
    refilled: Any = ()  #: the species that can rise from 0, as detritus can
    method: Any = DormandPrince()  #: of the explicit steps


class Integrator:
    """Integrates explicitly, and finishes implicitly the sites that prove stiff."""

    def __init__(
        self,
        equations: Equations,
        settings: OdeSettings,
        context: Context,
        habitat: Habitat,
        reservoirs: Floats | None = None,
    ) -> None:
        """The `reservoirs` have their starts, as `site_rows`. They are integrated in place."""
        self._label = _label_of_types(equations)
        self.reservoirs = np.zeros((0, 0)) if reservoirs is None else reservoirs
        self._rows = len(context.web) + len(self.reservoirs)
        self.memory = aligned_zeros(MEMORY_ROWS, habitat.capacity.shape[1])
        self.given_up: list[int] = []
        self._is_batch = context.members is not None
        if context.members:
            lineup = context.members.lineup
            self.memory[SPAN, : lineup.columns] = in_columns(equations.span, lineup)
            equations = _in_lanes_if_need_be(equations, lineup)
        else:
            self.memory[SPAN] = equations.span
        if isinstance(equations.threshold, ByLane):
            self._label += "Lanes"
        self.equations = equations
        self._solver = Solver(
            rtol=float(settings.rtol),
            atol=float(settings.atol),
            threshold=equations.threshold,
            scale=float(context.scale),
            time_unit=equations.time_unit,
            supplied=equations.supplied,
            refilled=np.isin(np.arange(len(context.web)), equations.refilled),
            method=equations.method,
            patience=equations.patience,
            memory=self.memory,
            caught=np.array(context.caught, np.uint32),
            reservoirs=self.reservoirs,
        )
        self._steps_taken = np.zeros(self.memory.shape[1] // BLOCK, np.int64)
        self._threads = threading.local()

    def advance(
        self, state: Populations, habitat: Habitat, steps: range, blocks: range, hand_over: bool
    ) -> None:
        system = (self._solver, self.equations.model, habitat, state)
        ends = (blocks.start, blocks.stop)
        self._steps_taken[blocks.start : blocks.stop] = 0
        work = (*self._packs(), self._steps_taken, len(steps), hand_over, *ends)
        while self._compiled(explicit_steps)(*system, *work):  # while some site is too stiff
            if self._rows <= MOST_STIFF_SPECIES:
                self._compiled(implicit_step)(*system, *self._one_pack(), self._matrix(), *ends)
            self._require_finished(steps, blocks)

    def derivative(self, habitat: Habitat, biomass: Floats) -> Floats:
        """The slope of each species and reservoir, at the first site of a habitat."""
        pack, scratch = self._one_pack()
        pack.fill(0)
        pack[:, STATE] = biomass
        self._compiled(first_slopes)(self._solver, self.equations.model, habitat, pack, scratch)
        return pack[:, SLOPES].copy()

    def _require_finished(self, steps: range, blocks: range) -> None:
        """Raise a `SiteFailure` for the first site that has not come to the end of its step.

        In a batch such sites are given up instead.
        """
        first = blocks.start * BLOCK
        span, done = self.memory[[SPAN, DONE], first : blocks.stop * BLOCK]
        unfinished = np.flatnonzero(done < span)
        if self._is_batch:
            self.given_up += (first + unfinished).tolist()
            self.memory[SPAN, first + unfinished] = self.memory[DONE, first + unfinished] = 0
        elif len(unfinished):
            place = int(unfinished[0])
            step = steps[self._steps_taken[(first + place) // BLOCK] - 1]
            raise SiteFailure(first + place, step, float(done[place] / span[place]))

    def _compiled(self, kernel: Any) -> Any:
        records: list[type] = [type(self.equations.model), type(self.equations.method)]
        return variant(kernel, self._label, *records)

    def _packs(self) -> tuple[Floats, Floats]:
        """This thread's `pack` and `scratch`, for each pack of a block."""
        if not hasattr(self._threads, "packs"):
            self._threads.packs = self._new_tables(PACK_COLUMNS + len(self.reservoirs) * LANES)
            self._threads.scratches = self._new_tables(self.equations.scratch_columns)
        return self._threads.packs, self._threads.scratches

    def _new_tables(self, columns: int) -> Floats:
        """Zeros, as (pack of a block, row, column)."""
        tables = aligned_zeros(PACKS_IN_A_BLOCK * self._rows, columns)
        return tables.reshape(PACKS_IN_A_BLOCK, self._rows, columns)

    def _one_pack(self) -> tuple[Floats, Floats]:
        packs, scratches = self._packs()
        return packs[0], scratches[0]

    def _matrix(self) -> Floats:
        """This thread's room for the matrices of an implicit step."""
        if not hasattr(self._threads, "matrix"):
            self._threads.matrix = aligned_zeros(self._rows, self._rows * LANES)
        return self._threads.matrix


class EventIntegrator(Integrator):
    """Follows a rule's equations on whole individuals, birth by birth and death by death."""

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
        self._seed = context.seeds
        self._label += context.variant

    def advance(
        self, state: Populations, habitat: Habitat, steps: range, blocks: range, hand_over: bool
    ) -> None:
        if not hasattr(self._threads, "batch"):
            self._threads.batch = new_batch(2 * self._rows * LANES)
        system = (self._solver, self.equations.model, habitat, state, *self._one_pack())
        ends = (blocks.start, blocks.stop)
        for taken, step in enumerate(steps, start=1):
            draws = (self._threads.batch, self._leap, self._seed, step)
            self._compiled(event_step)(*system, *draws, *ends)
            self._steps_taken[blocks.start : blocks.stop] = taken
            self._require_finished(steps, blocks)
        if hand_over:
            self._compiled(hand_over_counts)(*system, *ends)


def _label_of_types(equations: Equations) -> str:
    """A name for each mix of types that the kernels are compiled for.

    An option that is off is None, and so of another type.
    """
    present = "".join("0" if part is None else "1" for part in equations.model)
    return f"{type(equations.model).__name__}{int(present, 2):x}{type(equations.method).__name__}"


def _in_lanes_if_need_be(equations: Equations, lineup: Lineup) -> Equations:
    """Members that differ only at their sites take the code of a single run."""
    numbers = (equations.model, equations.threshold, equations.patience)
    if differs(numbers):
        numbers = in_lanes(numbers, lineup)
    model, threshold, patience = numbers
    return equations._replace(model=model, threshold=threshold, patience=patience)


def thresholds(of_species: Floats, reservoirs: int = 0) -> Floats:
    """The `threshold` of `Equations`, from that of each species."""
    of_reservoirs = np.zeros((*of_species.shape[:-1], reservoirs))
    return np.maximum(np.concatenate([of_species, of_reservoirs], axis=-1), _LEAST_BIOMASS)


def patience_for(web: nx.DiGraph, method: Any, reservoirs: int = 0, steps: float = 10) -> float:
    """The implicit `steps` that a stiff site needs for the span, in explicit ones.

    Each has a slope for each row, and a matrix to factor.
    """
    rows = len(web) + reservoirs
    if rows > MOST_STIFF_SPECIES:
        return np.inf
    slopes = rows + 7 + rows**3 / (12 * web.number_of_edges() + 30 * rows)
    return float(steps * slopes / method.stages)
