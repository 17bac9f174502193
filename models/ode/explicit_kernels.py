"""The Runge-Kutta pair of Dormand and Prince (1980), of order 5, with a step size for each site."""

from typing import Any

import numpy as np

from models.habitat import Habitat
from models.kernels.jit import inlined, kernel
from models.kernels.lanes import (
    LANES,
    TINY,
    Mask,
    Reals,
    any_lane,
    full,
    fused,
    load,
    maximum,
    store,
    where,
)
from models.ode.catch_kernels import accept_catch, quadrature, try_catch
from models.ode.pack_kernels import (
    DONE,
    EXPLICIT_STEP,
    FIRST_GAIN,
    GAIN,
    MOST_TRIES,
    SLOPES,
    SPAN,
    STATE,
    STEP_GAIN,
    TRIAL,
    TRIES,
    Harvests,
    Solver,
    accept,
    allowance,
    combined,
    even_step,
    net_rates,
    next_step,
    put_back,
    restart,
    stiffness,
    take_up,
)
from models.ode.ten_stage_kernels import is_held_back, try_ten_stages
from models.state import BLOCK, Floats, Populations

#: Row i gives the point of slope i + 1. The last is the result, whose slope starts the next step.
#: They are tuples, so that each sum is compiled with its own weights.
STAGES = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
ERROR = (71 / 57600, 0.0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
_RESULT = STAGES[5]
_LAST_MOVE = np.subtract(_RESULT, (*STAGES[4], 0))
_QUADRATURE = quadrature(
    np.array([np.pad(row, (0, 7 - len(row))) for row in ((), *STAGES)]),
    np.array((*_RESULT, 0)),
    np.array(ERROR),
    tangent=0.0,
)
_LAST = SLOPES + 6 * LANES
_TRIES_BETWEEN_TESTS = 8


@inlined
def _stage(
    model: Any,
    harvests: Harvests,
    pack: Floats,
    own: Floats,
    step: Reals,
    weights: tuple[float, ...],
) -> None:
    """Add the latest gain to the step's, and find the next slope."""
    count = len(weights)
    for s in range(len(pack)):
        store(pack, s, TRIAL, fused(step, combined(pack, s, weights, count), load(pack, s, STATE)))
        if count > 2:
            before = (
                load(pack, s, STEP_GAIN) if count > 3 else load(pack, s, FIRST_GAIN) * _RESULT[0]
            )
            store(pack, s, STEP_GAIN, fused(load(pack, s, GAIN), _RESULT[count - 1], before))
    net_rates(model, harvests, pack, own, SLOPES + count * LANES)


@inlined
def _try(
    solver: Solver, model: Any, harvests: Harvests, pack: Floats, own: Floats, step: Reals
) -> Reals:
    """Fill TRIAL with the result of a step, and return its largest error over the allowance."""
    _stage(model, harvests, pack, own, step, STAGES[0])
    _stage(model, harvests, pack, own, step, STAGES[1])
    _stage(model, harvests, pack, own, step, STAGES[2])
    _stage(model, harvests, pack, own, step, STAGES[3])
    _stage(model, harvests, pack, own, step, STAGES[4])
    _stage(model, harvests, pack, own, step, STAGES[5])
    worst = total = full(0.0)
    for s in range(len(pack)):
        error = abs(combined(pack, s, ERROR, 7)) / allowance(solver, pack, s)
        worst = maximum(error, worst)
        total += error
    worst = maximum(try_catch(solver, harvests, pack, _QUADRATURE, step, step), worst * step)
    return fused(total, 0.0, worst)  # NaN if any was


@inlined
def _is_stiff(solver: Solver, pack: Floats) -> Mask:
    """Whether stability held the last step back: h λ is near its limit, 3.3."""
    if solver.ten_stages:
        return is_held_back(solver, pack)
    change, distance = stiffness(solver, pack, 6, 5, _LAST_MOVE, 6)
    return change > 2.0 * distance


@inlined
def _integrate(
    solver: Solver,
    model: Any,
    harvests: Harvests,
    pack: Floats,
    own: Floats,
    site: int,
    active: Mask,
) -> bool:
    """Follow some sites to the end of their spans. Return whether any proved too stiff."""
    memory = solver.memory
    span, wanted = load(memory, SPAN, site), load(memory, EXPLICIT_STEP, site)
    wanted = where(wanted > 0.0, wanted, span)
    tries, done = load(memory, TRIES, site), where(active, 0.0, span)
    restart(model, harvests, pack, own)
    for count in range(1, MOST_TRIES):
        left = span - done
        step = where(active, even_step(left, wanted), 0.0)
        if solver.ten_stages:
            error, order = try_ten_stages(solver, model, harvests, pack, own, step), 4
        else:
            error, order = _try(solver, model, harvests, pack, own, step), 5
        taken = active & (error <= 1.0)
        done = where(taken, where(step < left, done + step, span), done)
        wanted = where(active, next_step(step, error, order), wanted)
        tries += where(active, 1.0, 0.0)
        active &= (done < span) & (wanted > fused(done, 1e-15, TINY))
        if count % _TRIES_BETWEEN_TESTS == 0:
            active &= ~(taken & (left > solver.patience * wanted) & _is_stiff(solver, pack))
        extinct = taken & ~taken
        for s in range(len(pack)):
            extinct |= accept(solver, pack, s, taken, step)
        accept_catch(solver, pack, taken, step)
        if not any_lane(active):
            break
        if solver.ten_stages or any_lane(extinct):
            restart(model, harvests, pack, own)
            continue
        for s in range(len(pack)):
            store(pack, s, SLOPES, where(taken, load(pack, s, _LAST), load(pack, s, SLOPES)))
            gain = where(taken, load(pack, s, GAIN), load(pack, s, FIRST_GAIN))
            store(pack, s, FIRST_GAIN, gain)
    store(memory, DONE, site, done)
    store(memory, EXPLICIT_STEP, site, wanted)
    store(memory, TRIES, site, tries)
    return any_lane(done < span)


@kernel
def explicit_step(
    solver: Solver,
    model: Any,
    habitat: Habitat,
    state: Populations,
    pack: Floats,
    own: Floats,
    first: int,
    last: int,
) -> bool:
    """One step of the run in blocks `first` to `last` − 1. Return whether a site is unfinished."""
    unfinished = False
    for site in range(first * BLOCK, last * BLOCK, LANES):
        span = load(solver.memory, SPAN, site)
        alive = load(habitat.factors, 0, site) if solver.supplied else full(0.0)  # 0 in the padding
        for s in range(len(state.abundance)):
            alive += load(state.abundance, s, site)
        lanes = (span > 0.0) & (alive > 0.0)
        store(solver.memory, DONE, site, span)
        if any_lane(lanes):
            harvests = take_up(solver, model, habitat, state.abundance, pack, own, site)
            unfinished |= _integrate(solver, model, harvests, pack, own, site, lanes)
            put_back(solver, state, pack, site, lanes)
    return unfinished
