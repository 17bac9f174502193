"""Whole individuals, born at Ω times the gains of an equation and dying at Ω times its losses.

A site with few takes one event at a time, which is exact (Gillespie 1977). A site with many leaps
over a time in which at most a share `leap` of any population turns over. It then draws binomial
births and deaths, whose means are right to second order, from the rates at the leap's middle.
"""

from typing import Any

import numpy as np

from models.habitat import Habitat
from models.kernels.binomial import Batch, drawn, offer, settle
from models.kernels.elementary import exp, log
from models.kernels.jit import inlined, kernel
from models.kernels.lanes import (
    LANES,
    TINY,
    Mask,
    Reals,
    any_lane,
    floor,
    full,
    fused,
    load,
    maximum,
    minimum,
    store,
    sum_lanes,
    where,
)
from models.kernels.streams import Purpose, Stream, split, split_by_site, stream_for, unit_lanes
from models.ode.pack_kernels import (
    DONE,
    GAIN,
    GAINED,
    SLOPES,
    SPAN,
    STATE,
    TRIAL,
    Solver,
    rates,
    take_up,
)
from models.state import BLOCK, Floats, Populations

#: A leap that would hold fewer events than this is no quicker than taking them one by one.
FEWEST_IN_A_LEAP = 30.0
_MOST_MOVES = 100_000_000
_COUNT, _LOSS = STATE, SLOPES + LANES


@inlined
def _event_rates(solver: Solver, model: Any, pack: Floats, own: Floats) -> tuple[Reals, Reals]:
    """Fill GAIN and _LOSS. Return their sum over all species, and the largest per unit biomass."""
    for s in range(len(pack)):
        store(pack, s, TRIAL, load(pack, s, _COUNT) * (1.0 / solver.scale))
    rates(model, pack, own, SLOPES)
    total = fastest = full(0.0)
    for s in range(len(pack)):
        gain = load(pack, s, GAIN)
        loss = maximum(0.0, gain - load(pack, s, SLOPES))
        store(pack, s, _LOSS, loss)
        total = total + gain + loss
        fastest = maximum((gain + loss) / maximum(load(pack, s, TRIAL), TINY), fastest)
    return total, fastest


@inlined
def _one_event(pack: Floats, lanes: Mask, rank: Reals) -> None:
    """Make the birth or death happen in whose part of the running sum of rates `rank` lies."""
    passed = full(0.0)
    for s in range(len(pack)):
        births = passed + load(pack, s, GAIN)
        deaths = births + load(pack, s, _LOSS)
        born = where(lanes & (rank >= passed) & (rank < births), 1.0, 0.0)
        died = where(lanes & (rank >= births) & (rank < deaths), 1.0, 0.0)
        store(pack, s, _COUNT, load(pack, s, _COUNT) + born - died)
        store(pack, s, GAINED, load(pack, s, GAINED) + born)
        passed = deaths


@inlined
def _leap(
    model: Any, pack: Floats, own: Floats, batch: Batch, time: Reals, stream: Stream, site: int
) -> None:
    """At rates b and d, each dies with 1 − e^(−d t) and bears with e^(−d t) (e^(b t) − 1)."""
    for s in range(len(pack)):
        store(pack, s, TRIAL, fused(0.5 * time, load(pack, s, SLOPES), load(pack, s, TRIAL)))
    rates(model, pack, own, SLOPES)
    for s in range(len(pack)):
        per_head = time / maximum(load(pack, s, TRIAL), TINY)
        gain, count = load(pack, s, GAIN), load(pack, s, _COUNT)
        survival = exp(-maximum(gain - load(pack, s, SLOPES), 0.0) * per_head)
        birth = minimum(survival * (exp(gain * per_head) - 1.0), 1.0)
        offer(batch, 2 * s * LANES, count, birth, split(stream, 2 * s), site)
        offer(batch, (2 * s + 1) * LANES, count, 1.0 - survival, split(stream, 2 * s + 1), site)
    settle(batch)
    for s in range(len(pack)):
        born, died = drawn(batch, 2 * s * LANES), drawn(batch, (2 * s + 1) * LANES)
        store(pack, s, _COUNT, load(pack, s, _COUNT) + born - died)
        store(pack, s, GAINED, load(pack, s, GAINED) + born)


@kernel
def event_step(
    solver: Solver,
    model: Any,
    habitat: Habitat,
    state: Populations,
    pack: Floats,
    own: Floats,
    batch: Batch,
    leap: float,
    seed: np.uint64,
    step: int,
    first: int,
    last: int,
) -> None:
    """One step of the run in blocks `first` to `last` − 1."""
    events = stream_for(seed, step, Purpose.EVENTS)
    for site in range(first * BLOCK, last * BLOCK, LANES):
        take_up(solver, model, habitat, state.abundance, pack, own, site)
        for s in range(len(pack)):
            store(pack, s, _COUNT, floor(fused(load(pack, s, STATE), solver.scale, 0.5)))
        span, done = load(solver.memory, SPAN, site), full(0.0)
        active = span > 0.0
        for move in range(_MOST_MOVES):
            stream = split(events, move)
            total, fastest = _event_rates(solver, model, pack, own)
            reach, frequency = leap / maximum(fastest, TINY), total * solver.scale
            active &= frequency * span < 1e30  # and so not NaN
            if not any_lane(active):
                break
            leaping = active & (frequency * reach > FEWEST_IN_A_LEAP)
            bits = split_by_site(split(stream, 0), site)
            wait = where(frequency > 0.0, -log(1.0 - unit_lanes(bits)) / frequency, span)
            time, left = where(leaping, reach, wait), span - done
            if any_lane(active & ~leaping):
                rank = unit_lanes(split(bits, 0)) * total
                _one_event(pack, active & ~leaping & (time < left), rank)
            if any_lane(leaping):
                length = where(leaping, minimum(time, left), 0.0)
                _leap(model, pack, own, batch, length, split(stream, 1), site)
            done = where(active, where(time < left, done + time, span), done)
            active &= done < span
        store(solver.memory, DONE, site, done)
        for s in range(len(pack)):
            count, born = load(pack, s, _COUNT), load(pack, s, GAINED)
            state.births[site // BLOCK, s] += sum_lanes(born)
            state.deaths[site // BLOCK, s] += sum_lanes(
                born + load(state.abundance, s, site) - count
            )
            store(state.abundance, s, site, count)
