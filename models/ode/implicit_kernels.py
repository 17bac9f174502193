"""Stiff sites: RODAS, the Rosenbrock method of order 4 of Hairer and Wanner (1996).

    (1 / (γ h) − J) K_i = f(B + Σ_j a_ij K_j) + Σ_j c_ij K_j / h

J comes from differences, so a rule need give nothing more. Each lane has its own matrix, so rows
are never swapped. If a pivot is poor, the error shows it, and a shorter step makes it larger.
"""

from typing import Any

import numpy as np

from models.habitat import Habitat
from models.kernels.accessor import for_pack
from models.kernels.jit import called, inlined, kernel
from models.kernels.lanes import (
    LANES,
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
from models.ode.linear_kernels import factorize, solve
from models.ode.pack_kernels import (
    DONE,
    FIRST_GAIN,
    GAIN,
    IMPLICIT_STEP,
    SLOPES,
    SPAN,
    STATE,
    STEP_GAIN,
    TRIAL,
    TRIES,
    Harvests,
    Solver,
    copy_column,
    harvests_at,
    net_rates,
    put_back,
    restart,
    take_up,
)
from models.ode.step_kernels import (
    MOST_TRIES,
    accept,
    allowance,
    combined,
    even_step,
    next_step,
    shortest_step,
)
from models.state import BLOCK, Floats, Populations

GAMMA = 0.25
_ORDER = 4
_FIFTH = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
#: a, and in the last row the weights of the result. The last K is the error.
STAGES = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1.544, 0, 0, 0, 0, 0],
        [0.9466785280815826, 0.2557011698983284, 0, 0, 0, 0],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0, 0],
        [*_FIFTH, 0, 0],
        [*_FIFTH, 1, 0],
        [*_FIFTH, 1, 1],
    ]
)
COUPLING = np.zeros((6, 6))
COUPLING[np.tril_indices(6, -1)] = [
    *(-5.6688, -2.430093356833875, -0.2063599157091915),
    *(-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    *(7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160),
    *(8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136),
    -6.058818238834054,
]
# The method, applied to the integral of the gains g, comes to h Σ w_i (g_i + J_g K_i).
_SYSTEM = (np.eye(6) / GAMMA - COUPLING).T
_GAIN_WEIGHTS = np.linalg.solve(_SYSTEM, STAGES[6])
_QUADRATURE = quadrature(STAGES[:6], _GAIN_WEIGHTS, np.linalg.solve(_SYSTEM, np.eye(6)[5]), 1.0)
_NUDGE = 2.0**-26
_SPARE, _BEFORE = SLOPES + 6 * LANES, SLOPES + 7 * LANES


@called
def _factorize(
    model: Any,
    harvests: Harvests,
    pack: Floats,
    scratch: Floats,
    matrix: Floats,
    step: Reals,
    species: int,
) -> None:
    """Fill `matrix` with the LU factors of 1 / (γ h) − J.

    The nudges of the reservoirs, which follow the `species`, add up. Of two that are equally
    scarce, neither alone would help a producer, and J would miss its fastest part.
    """
    copy_column(pack, SLOPES, _BEFORE)
    for j in range(len(pack)):
        biomass = load(pack, j, STATE)
        nudged = fused(biomass, _NUDGE, biomass)
        store(pack, j, TRIAL, nudged)
        net_rates(model, harvests, pack, scratch, _SPARE)
        per_nudge = where(nudged > biomass, 1.0 / (nudged - biomass), 0.0)
        for i in range(len(pack)):
            fall = load(pack, i, _BEFORE) - load(pack, i, _SPARE)
            store(matrix, i, j * LANES, fall * per_nudge)
        store(matrix, j, j * LANES, load(matrix, j, j * LANES) + 1.0 / (GAMMA * step))
        if j < species:
            store(pack, j, TRIAL, biomass)
        else:
            copy_column(pack, _SPARE, _BEFORE)
    factorize(matrix, 0, 0)


@inlined
def _try(
    solver: Solver,
    model: Any,
    harvests: Harvests,
    pack: Floats,
    scratch: Floats,
    matrix: Floats,
    step: Reals,
) -> Reals:
    """Fill TRIAL with the result of a step, and return its largest error over the allowance."""
    restart(model, harvests, pack, scratch)
    _factorize(model, harvests, pack, scratch, matrix, step, len(pack) - len(solver.reservoirs))
    for s in range(len(pack)):
        store(pack, s, STEP_GAIN, load(pack, s, FIRST_GAIN) * _GAIN_WEIGHTS[0])
    for stage in range(6):
        column = SLOPES + stage * LANES
        if stage:
            for s in range(len(pack)):
                point = load(pack, s, STATE) + combined(pack, s, STAGES[stage], stage)
                store(pack, s, TRIAL, point)
            net_rates(model, harvests, pack, scratch, column)
            for s in range(len(pack)):
                coupled = combined(pack, s, COUPLING[stage], stage) / step
                store(pack, s, column, load(pack, s, column) + coupled)
                gain = fused(load(pack, s, GAIN), _GAIN_WEIGHTS[stage], load(pack, s, STEP_GAIN))
                store(pack, s, STEP_GAIN, gain)
        solve(matrix, 0, 0, pack, column)

    for s in range(len(pack)):
        nudged = fused(combined(pack, s, _GAIN_WEIGHTS, 6), _NUDGE, load(pack, s, STATE))
        store(pack, s, TRIAL, nudged)
    net_rates(model, harvests, pack, scratch, _SPARE)
    worst = total = full(0.0)
    for s in range(len(pack)):
        bend = (load(pack, s, GAIN) - load(pack, s, FIRST_GAIN)) * (1.0 / _NUDGE)
        store(pack, s, STEP_GAIN, load(pack, s, STEP_GAIN) + bend)
        store(pack, s, TRIAL, load(pack, s, STATE) + combined(pack, s, STAGES[6], 6))
        error = abs(load(pack, s, SLOPES + 5 * LANES)) / allowance(solver, pack, s)
        worst = maximum(error, worst)
        total += error
    catch_error = try_catch(solver, harvests, pack, _QUADRATURE, full(1.0), step, step > 0.0)
    worst = maximum(catch_error, worst)
    return fused(total, 0.0, worst)  # NaN if any was


@kernel
def implicit_step(
    solvers: Solver,
    models: Any,
    habitat: Habitat,
    state: Populations,
    pack: Floats,
    scratch: Floats,
    matrix: Floats,
    first: int,
    last: int,
) -> None:
    """Finish the sites that `explicit_steps` left, as far as they can be."""
    memory = solvers.memory
    for site in range(first * BLOCK, last * BLOCK, LANES):
        span, done = load(memory, SPAN, site), load(memory, DONE, site)
        lanes = active = done < span
        if not any_lane(lanes):
            continue
        solver, model = for_pack(solvers, site), for_pack(models, site)
        take_up(solver, model, habitat, state.abundance, pack, scratch, site)
        harvests = harvests_at(solver, habitat, site)
        wanted, tries = load(memory, IMPLICIT_STEP, site), load(memory, TRIES, site)
        wanted = where(wanted > 0.0, wanted, span)
        for _ in range(MOST_TRIES):
            left = span - done
            step = where(active, even_step(left, wanted), 1.0)
            error = _try(solver, model, harvests, pack, scratch, matrix, step)
            taken = active & (error <= 1.0)
            for s in range(len(pack)):
                accept(solver, pack, s, taken, step)
            accept_catch(solver, pack, taken, step)
            done = where(taken, where(step < left, done + step, span), done)
            wanted = where(active, next_step(step, error, _ORDER), wanted)
            tries += where(active, 1.0, 0.0)
            active &= (done < span) & (wanted > shortest_step(done))
            if not any_lane(active):
                break
        store(memory, DONE, site, done)
        store(memory, IMPLICIT_STEP, site, where(lanes, wanted, load(memory, IMPLICIT_STEP, site)))
        store(memory, TRIES, site, tries)
        put_back(solver, state, pack, site, lanes)
