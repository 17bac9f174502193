"""Explicit steps by any method, with a step size for each site."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.habitat import Habitat
from models.kernels.accessor import for_pack
from models.kernels.jit import inlined, kernel
from models.kernels.lanes import (
    LANES,
    Mask,
    Reals,
    any_lane,
    full,
    fused,
    load,
    minimum,
    store,
    where,
)
from models.ode.catch_kernels import accept_catch, fill_catch_rates
from models.ode.pack_kernels import (
    DONE,
    EXPLICIT_STEP,
    FIRST_GAIN,
    GAIN,
    GAINED,
    SLOPES,
    SPAN,
    STATE,
    TRIAL,
    TRIES,
    Harvests,
    Solver,
    begin_step,
    copy_column,
    hand_over,
    harvests_at,
    is_absent,
    put_back,
    restart,
    take_up,
    with_life,
)
from models.ode.step_kernels import (
    MOST_TRIES,
    accept,
    attempt,
    even_step,
    is_held_back,
    next_step,
    shortest_step,
)
from models.state import BLOCK, Floats, Populations

PACKS_IN_A_BLOCK = BLOCK // LANES
_TRIES_BETWEEN_TESTS = 8
_ROUNDING = 4e-15


@inlined
def _rest(solver: Solver, harvests: Harvests, pack: Floats, span: Reals, lanes: Mask) -> Mask:
    """Find the sites whose every slope is mere rounding, and book their step without taking it."""
    for s in range(len(pack)):
        noise = _ROUNDING * fused(span, load(pack, s, FIRST_GAIN), load(pack, s, STATE))
        lanes &= (abs(load(pack, s, SLOPES)) * span <= noise) & (noise < np.inf)
        if not any_lane(lanes):
            return lanes
    for s in range(len(pack)):
        store(pack, s, GAINED, where(lanes, span * load(pack, s, FIRST_GAIN), 0.0))
    copy_column(pack, STATE, TRIAL)
    fill_catch_rates(solver, harvests, pack)
    accept_catch(solver, pack, lanes, span)
    return lanes


@inlined
def _take(solver: Solver, pack: Floats, taken: Mask, step: Reals) -> bool:
    """Move on where the try is taken. Return whether the first slope is still known."""
    extinct = taken & ~taken  # no lane yet
    column = solver.method.next_slope
    for s in range(len(pack)):
        if not is_absent(pack, s):
            extinct |= accept(solver, pack, s, taken, step)
            if column:
                store(pack, s, SLOPES, where(taken, load(pack, s, column), load(pack, s, SLOPES)))
                gain = where(taken, load(pack, s, GAIN), load(pack, s, FIRST_GAIN))
                store(pack, s, FIRST_GAIN, gain)
    accept_catch(solver, pack, taken, step)
    return column > 0 and not any_lane(extinct)


@inlined
def _integrate(
    solver: Solver,
    model: Any,
    harvests: Harvests,
    pack: Floats,
    scratch: Floats,
    active: Mask,
    has_slope: bool,
    needs_slope: bool,
) -> bool:
    """Follow some sites to the end of their spans. Return whether any proved too stiff.

    `has_slope` is whether the first slope is known at the start, and `needs_slope` whether it must
    be at the end.
    """
    memory, method, site = solver.memory, solver.method, harvests.site
    span, wanted = load(memory, SPAN, site), load(memory, EXPLICIT_STEP, site)
    wanted = opening = where(wanted > 0.0, wanted, span)
    tries = load(memory, TRIES, site)
    done = where(active, 0.0, span)
    for count in range(1, MOST_TRIES):
        if not has_slope and (needs_slope or any_lane(active)):
            restart(model, harvests, pack, scratch)
        if count == 1 and any_lane(active):
            done = where(_rest(solver, harvests, pack, span, active), span, done)
            active &= done < span
        if not any_lane(active):
            break
        left = span - done
        step = where(active, even_step(left, wanted), 0.0)
        calm = ~(wanted < method.calm_reach * step)
        error = attempt(method, solver, model, harvests, pack, scratch, step, calm)
        taken = active & (error <= 1.0)
        wanted = where(calm & active & ~taken, step, wanted)
        if any_lane(~calm):
            wanted = where(calm, wanted, next_step(step, error, method.order))
        opening = where(done > 0.0, opening, wanted)
        done = where(taken, where(step < left, done + step, span), done)
        tries += where(active, 1.0, 0.0)
        active &= (done < span) & (wanted > shortest_step(done))
        if count % _TRIES_BETWEEN_TESTS == 0:
            stiff = is_held_back(method, solver, pack)
            active &= ~(taken & (left > solver.patience * wanted) & stiff)
        has_slope = _take(solver, pack, taken, step)
    store(memory, DONE, site, done)
    # Migrants upset a site at the start of each span, so its last step is no guide to its next.
    store(memory, EXPLICIT_STEP, site, minimum(opening, wanted))
    store(memory, TRIES, site, tries)
    return any_lane(done < span)


@kernel
def explicit_steps(
    solvers: Solver,
    models: Any,
    habitat: Habitat,
    state: Populations,
    packs: Floats,
    scratches: Floats,
    steps_taken: NDArray[np.int64],
    steps: int,
    handing_over: bool,
    first: int,
    last: int,
) -> bool:
    """Take blocks `first` to `last` − 1 through so many `steps` of the run, and perhaps hand over.

    `steps_taken` is by block. A block stops after a step in which a site proved too stiff, and the
    result is whether any did. From step to step, its packs stay in the cache with their slopes.
    """
    any_stiff = False
    rounds = steps + 1 if handing_over else steps
    for block in range(first, last):
        stiff = kept = False  # `kept` from the last round; this one will `keep` for the next
        while steps_taken[block] < rounds and not stiff:
            stepping = steps_taken[block] < steps  # or else this last round only hands over
            # At any other scale, a run that is restarted would round the state differently.
            keep = steps_taken[block] + 1 < rounds and solvers.scale == 1.0
            for number in range(PACKS_IN_A_BLOCK):
                site = block * BLOCK + number * LANES
                solver, model = for_pack(solvers, site), for_pack(models, site)
                place = number if kept or keep else 0  # packs that are not kept can share one
                pack, scratch = packs[place], scratches[place]
                all_or_none = full(1.0 if stepping else 0.0) > 0.0
                lanes = with_life(solver, habitat, state, site) & all_or_none
                if kept:
                    begin_step(solver, pack)
                else:
                    take_up(solver, model, habitat, state.abundance, pack, scratch, site)
                harvests = harvests_at(solver, habitat, site)
                needs_slope = keep or not stepping
                stiff |= _integrate(
                    solver, model, harvests, pack, scratch, lanes, kept, needs_slope
                )
                if any_lane(lanes):
                    put_back(solver, state, pack, site, lanes)
                if not stepping:
                    hand_over(solver, model, habitat, state, pack, site)
            steps_taken[block] += 1
            kept = keep
        any_stiff |= stiff
    return any_stiff
