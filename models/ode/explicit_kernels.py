"""Explicit steps by any method, with a step size for each site."""

from typing import Any

from models.habitat import Habitat
from models.kernels.jit import inlined, kernel
from models.kernels.lanes import (
    LANES,
    TINY,
    Mask,
    any_lane,
    full,
    fused,
    load,
    store,
    where,
)
from models.ode.catch_kernels import accept_catch
from models.ode.pack_kernels import (
    DONE,
    EXPLICIT_STEP,
    FIRST_GAIN,
    GAIN,
    MOST_TRIES,
    SLOPES,
    SPAN,
    TRIES,
    Harvests,
    Solver,
    accept,
    attempt,
    even_step,
    is_held_back,
    next_step,
    put_back,
    restart,
    take_up,
)
from models.state import BLOCK, Floats, Populations

_TRIES_BETWEEN_TESTS = 8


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
    memory, method = solver.memory, solver.method
    span, wanted = load(memory, SPAN, site), load(memory, EXPLICIT_STEP, site)
    wanted = where(wanted > 0.0, wanted, span)
    tries, done = load(memory, TRIES, site), where(active, 0.0, span)
    restart(model, harvests, pack, own)
    for count in range(1, MOST_TRIES):
        left = span - done
        step = where(active, even_step(left, wanted), 0.0)
        error = attempt(method, solver, model, harvests, pack, own, step)
        taken = active & (error <= 1.0)
        done = where(taken, where(step < left, done + step, span), done)
        wanted = where(active, next_step(step, error, method.order), wanted)
        tries += where(active, 1.0, 0.0)
        active &= (done < span) & (wanted > fused(done, 1e-15, TINY))
        if count % _TRIES_BETWEEN_TESTS == 0:
            stiff = is_held_back(method, solver, pack)
            active &= ~(taken & (left > solver.patience * wanted) & stiff)
        extinct = taken & ~taken
        for s in range(len(pack)):
            extinct |= accept(solver, pack, s, taken, step)
        accept_catch(solver, pack, taken, step)
        if not any_lane(active):
            break
        if not method.next_slope or any_lane(extinct):
            restart(model, harvests, pack, own)
            continue
        for s in range(len(pack)):
            slope = where(taken, load(pack, s, method.next_slope), load(pack, s, SLOPES))
            store(pack, s, SLOPES, slope)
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
