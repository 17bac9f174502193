"""The chance M(i, j) that a member of a population moves from site i to its neighbour j.

manuscript:  M = w · [(1 − D) · mobility · λ(i) · biotic(i, j) · abiotic(i, j) + D / n]
smooth:      rate = w / n · [mobility · λ(i) · (max(Δf, 0) + clip(Δf_η / scale, 0, 1)) + D]
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_cell.neighbour_kernels import (
    across,
    if_way_out,
    outflow,
    set_outflow,
    slots_of,
    weighted,
)
from lattice.movement.by_cell.neighbours import Neighbours
from lattice.movement.settings import MOST_MOBILITY
from models.kernels.accessor import anywhere
from models.kernels.binomial import Batch
from models.kernels.elementary import exp
from models.kernels.jit import inlined
from models.kernels.lanes import LANES, Reals, full, fused, load, maximum, minimum, store, where
from models.state import Floats, Populations

#: A smaller difference between two sites is rounding, and draws nobody.
INDIFFERENCE = 1e-12


class Drives(NamedTuple):
    """What drives migration: everything that it reads besides the state.

    In a batch, `optimum`, `mobility`, `diffusion` and the `scale` of `Smooth` are `ByLane`.
    """

    neighbours: Neighbours
    environment: Floats
    optimum: Floats  #: NaN for a species whose abiotic factor is off
    mobility: Floats  #: each species' multiplier
    factors: Floats  #: (row, site): the disturbances' multipliers of that
    factor_row: NDArray[np.uint32]  #: by species; 0 for none
    diffusion: float  #: D
    per_way: float  #: 1 / n
    biotic: bool
    signed: bool
    limit: bool


class Smooth(NamedTuple):
    """What the smooth form reads besides the `Drives`."""

    span: Floats  #: (1, site): the time since the last migration, or 0 for the manuscript's form
    scale: Floats  #: by species


class Traffic(NamedTuple):
    """Working space for one species, which threads may share."""

    flows: Floats  #: those on their way from a site to a neighbour. See `flow_at`
    cut: Floats  #: (1, site): the share of real inflows that is admitted
    sending: NDArray[np.bool_]  #: by pack: whether any of its flows may be above 0
    busy: NDArray[np.bool_]  #: by stretch: whether any of its packs is
    arrivals: Floats  #: by stretch


class Scratch(NamedTuple):
    """One thread's working space."""

    slots: Floats  #: (slot, the columns below) for one pack
    staying: Floats  #: for one stretch: those still at home, and the chance not yet spent
    drawing: NDArray[np.int64]  #: the packs of that stretch that have slots left to draw for
    batch: Batch


SLOT_COLUMNS = 4 * LANES
_BIOTIC, _ABIOTIC, FLOW, REST = range(0, SLOT_COLUMNS, LANES)


@inlined
def _has_optimum(drives: Drives, s: int) -> bool:
    return anywhere(abs(drives.optimum[s]) >= 0.0)  # and so not NaN


@inlined
def _fitness(drives: Drives, s: int, environment: Reals) -> Reals:
    """f = −|optimum − η|, or optimum − η in the manuscript's signed form."""
    gap = drives.optimum[s] - environment
    return gap if drives.signed else -abs(gap)


@inlined
def _compare(
    drives: Drives, s: int, pack: int, values: Floats, slots: Floats, column: int
) -> tuple[Reals, Reals]:
    """Store by how much each neighbour is better, and return the sum of those gains.

    The second result is 1 where no neighbour differs at all, which silences a factor, else 0.
    """
    table = drives.neighbours
    row = s if column == _BIOTIC else 0
    here = load(values, row, pack * LANES)
    here = here if column == _BIOTIC else _fitness(drives, s, here)
    gains = largest = full(0.0)
    for slot in range(slots_of(table, pack)):
        there = across(table, pack, slot, values, row)
        there = there if column == _BIOTIC else _fitness(drives, s, there)
        difference = if_way_out(table, pack, slot, there - here)
        gain = where(difference > INDIFFERENCE, difference, 0.0)
        store(slots, slot, column, gain)
        gains += gain
        largest = maximum(largest, abs(difference))
    return gains, where(largest > INDIFFERENCE, 0.0, 1.0)


@inlined
def _multiplier(drives: Drives, s: int, site: int) -> Reals:
    """The mobility of species s, with its disturbances."""
    if drives.factor_row[s]:
        return drives.mobility[s] * load(drives.factors, drives.factor_row[s], site)
    return full(drives.mobility[s])


@inlined
def fill_flows(
    drives: Drives,
    smooth: Smooth | None,
    state: Populations,
    flows: Floats,
    slots: Floats,
    s: int,
    pack: int,
    count: Reals,
) -> None:
    """Set the pack's flows to M(i, j) times `count`.

    A factor of M is (gain + silent) / (gains + silent): a share, or 1 where it is silent.
    """
    table, site = drives.neighbours, pack * LANES
    keenness = minimum(_multiplier(drives, s, site), MOST_MOBILITY) * (1.0 - drives.diffusion)
    urge = keenness * load(state.mobility, s, site) * count
    aimless = drives.diffusion * drives.per_way * count
    if not _has_optimum(drives, s):
        # Then a silent biotic factor moves nobody, like one with no gains.
        informed = full(0.0)
        if drives.biotic:
            gains, _ = _compare(drives, s, pack, state.preference, slots, _BIOTIC)
            informed = urge / maximum(gains, INDIFFERENCE)
        for slot in range(slots_of(table, pack)):
            flow = fused(informed, load(slots, slot, _BIOTIC), aimless)  # zeros if never compared
            set_outflow(table, flows, pack, slot, weighted(table, pack, slot, flow))
    else:
        gains, no_abiotic = _compare(drives, s, pack, drives.environment, slots, _ABIOTIC)
        gains += no_abiotic
        no_biotic = full(1.0)
        if drives.biotic:
            biotic_gains, no_biotic = _compare(drives, s, pack, state.preference, slots, _BIOTIC)
            gains *= biotic_gains + no_biotic
        informed = urge * (1.0 - no_biotic * no_abiotic) / maximum(gains, INDIFFERENCE**2)
        for slot in range(slots_of(table, pack)):
            biotic, abiotic = load(slots, slot, _BIOTIC), load(slots, slot, _ABIOTIC)
            flow = fused(informed, (biotic + no_biotic) * (abiotic + no_abiotic), aimless)
            set_outflow(table, flows, pack, slot, weighted(table, pack, slot, flow))
    if smooth is not None:
        _smooth_flows(drives, smooth, state, flows, slots, s, pack, count)


@inlined
def _smooth_flows(
    drives: Drives,
    smooth: Smooth,
    state: Populations,
    flows: Floats,
    slots: Floats,
    s: int,
    pack: int,
    count: Reals,
) -> None:
    """Where the form is smooth, 1 − exp(−t Σ rate) leave instead, divided by rate."""
    table, site = drives.neighbours, pack * LANES
    urge = _multiplier(drives, s, site) * load(state.mobility, s, site)
    total = full(0.0)
    for slot in range(slots_of(table, pack)):
        pull = load(slots, slot, _BIOTIC)
        if _has_optimum(drives, s):
            pull += minimum(load(slots, slot, _ABIOTIC) * (1.0 / smooth.scale[s]), 1.0)
        rate = weighted(table, pack, slot, (urge * pull + drives.diffusion) * drives.per_way)
        store(slots, slot, FLOW, rate)
        total += rate
    span = load(smooth.span, 0, site)
    hazard = span * total
    # The series keeps the digits that 1 − exp would lose.
    time = where(hazard < 1e-5, span * (1.0 - 0.5 * hazard), (1.0 - exp(-hazard)) / total)
    for slot in range(slots_of(table, pack)):
        flow = load(slots, slot, FLOW) * time * count
        flow = where(span > 0.0, flow, outflow(table, flows, pack, slot))
        set_outflow(table, flows, pack, slot, flow)
