"""From faces and slopes to the chances that a sweep carries someone on.

A substep along a line is backward Euler, whose matrix factors into a sweep forward and one back.
With F and B the rates forward and back, times t / k:

back = B(i) (1 − p(i − 1))        p(i) = F(i) / (1 + back + F(i))        q(i) = back / (1 + back)

Where only a share σ survives the face before a cell, its `back` has σ² p(i − 1) for p(i − 1).
Tiles that are not active are passed over, and the faces towards them are closed. `watch` is None in
a walk that has no gates and records no flows, and what it stands for is then not compiled.
"""

import math

import numpy as np
from numpy.typing import NDArray

from lattice.movement.by_distance.walks.gate_kernels import gate_at, pack_of, stay_beyond
from lattice.movement.by_distance.walks.gates import BACKWARD, ONWARD, SPARED, SURVIVAL, Watch
from lattice.movement.by_distance.walks.tile_kernels import Walkers, has_slope
from lattice.movement.by_distance.walks.tiles import BACK, FORWARD, LAP, Axis
from models.kernels.elementary import exp, polynomial
from models.kernels.jit import called, inlined
from models.kernels.lanes import (
    LANES,
    TINY,
    Reals,
    any_lane,
    as_bits,
    as_reals,
    full,
    fused,
    load,
    maximum,
    minimum,
    prefetch,
    sqrt,
    store,
    where,
)
from models.state import Floats

_BERNOULLI = (
    1,
    1 / 6,
    -1 / 30,
    1 / 42,
    -1 / 30,
    5 / 66,
    -691 / 2730,
    7 / 6,
    -3617 / 510,
    43867 / 798,
)
_BETA_SERIES = tuple(number / math.factorial(2 * n) for n, number in enumerate(_BERNOULLI))


@inlined
def tiles_along(axis: Axis) -> int:
    return (axis.length + LANES - 1) // LANES


@inlined
def piece_of(axis: Axis, strip: int, piece: int) -> tuple[int, int]:
    """A strip's tile number `piece`, and the column at which its cells on the map end."""
    return strip * axis.stride + piece * axis.step, min(axis.length - piece * LANES, LANES) * LANES


@inlined
def cell_of(axis: Axis, strip: int, i: int) -> tuple[int, int]:
    """The tile and the column that hold the cell i of a strip's lines."""
    return strip * axis.stride + i // LANES * axis.step, i % LANES * LANES


@inlined
def _beta(x: Reals) -> Reals:
    """x / (e^x − 1), for x from 0. Up to 1, its series is exact and needs no division."""
    beta = fused(x, -0.5, polynomial(x * x, _BETA_SERIES))
    if any_lane(x > 1.0):
        fall = exp(-minimum(x, 700.0))
        beta = where(x > 700.0, 0.0, where(x > 1.0, x * fall / (1.0 - fall), beta))
    return beta


@inlined
def _exchange(mixed: Reals, rise: Reals, swept: Reals, drifting: bool) -> tuple[Reals, Reals]:
    """The ground whose walkers cross a face, forward and back: mixed · β(∓P).

    `mixed` is w D L / d and `swept` is w L v, so P = rise + swept / mixed. And β(−P) = β(P) + P.
    """
    push, steepness = mixed * rise, abs(rise)
    if drifting:
        push += swept
        steepness = minimum(abs(push) / maximum(mixed, TINY), 1e3)
    against = mixed * _beta(steepness)
    return against + maximum(push, 0.0), against + maximum(-push, 0.0)


@inlined
def _factor(
    table: Floats, tile: int, at: int, forward: Reals, back: Reals, stay: tuple[Reals, Reals]
) -> tuple[Reals, Reals]:
    """Store a cell's p and q, from its F and B. Take 1 − p of the cell before, and return its own.

    That is kept as a fraction, so that no cell waits for the division of the last.
    """
    above, below = stay
    held = fused(back, above, below)
    whole = fused(forward, below, held)
    scale = as_reals((2046 << 52) - (as_bits(whole) & (2047 << 52)))  # 2^n, near 1 / whole
    held, whole = held * scale, whole * scale
    share = scale / (held * whole)
    store(table, tile, at + FORWARD, minimum(forward * below * held * share, 1.0))
    store(table, tile, at + BACK, minimum(back * above * whole * share, 1.0))
    return held, whole


@inlined
def _cross_faces(
    walkers: Walkers,
    axis: Axis,
    table: Floats,
    active: NDArray[np.bool_],
    watch: Watch | None,
    strip: int,
) -> None:
    """Turn φ into p and q. On a ring, leave F and B in their place."""
    forward, back = axis.column + FORWARD, axis.column + BACK
    first = strip * axis.stride
    drifting = len(axis.flow) > 0 and walkers.drift > 0.0
    uneven = len(axis.per_area) > 1  # or else row 0 serves all tiles, hence `tile * uneven`
    sloped = has_slope(walkers)
    pieces = tiles_along(axis)
    start = load(table, first, back)
    returning = swept = full(0.0)
    stay = (full(1.0), full(1.0))
    if drifting:
        returning = maximum(-walkers.drift * load(axis.entering, strip, 0), 0.0)
    for piece in range(pieces):
        tile, end = piece_of(axis, strip, piece)
        if not active[tile]:
            returning = full(0.0)
            continue
        if piece + 1 < pieces:
            beyond, leads_on = load(table, tile + axis.step, back), active[tile + axis.step]
        else:
            beyond, leads_on = start, active[first] or not axis.joined
        for at in range(0, end, LANES):
            prefetch(table, tile + axis.step, forward + at)
            is_last = at + LANES == end
            passable = 1.0 if leads_on or not is_last else 0.0
            ease = load(axis.ease, axis.ease_row[tile], at)
            onward = following = ease * (walkers.spread * passable)
            if sloped or drifting:
                rise = beyond if is_last else load(table, tile, back + at + LANES)
                rise = rise - load(table, tile, back + at) if sloped else full(0.0)
                if drifting:
                    swept = load(axis.flow, tile, at) * (walkers.drift * passable)
                onward, following = _exchange(onward, rise, swept, drifting)
            gate = gate_at(watch, axis, tile, at)
            if watch is not None and gate:
                onward *= load(watch.gates.table, gate, ONWARD)
                following *= load(watch.gates.table, gate, BACKWARD)
            per_area = load(axis.per_area, tile * uneven, at)
            onward, returning = onward * per_area, returning * per_area
            if axis.joined:
                store(table, tile, forward + at, onward)
                store(table, tile, back + at, returning)
            else:
                stay = _factor(table, tile, axis.column + at, onward, returning, stay)
                if watch is not None and gate:
                    stay = stay_beyond(watch, gate, stay)
            returning = following
    if axis.joined and active[first]:
        store(table, first, back, returning * load(axis.per_area, first * uneven, 0))


@inlined
def _periodic_stay(
    axis: Axis, table: Floats, active: NDArray[np.bool_], watch: Watch | None, strip: int
) -> Reals:
    """The 1 − p of a ring's last cell, which one lap gives back as it was.

    A cell takes s = 1 − p to (B s + 1) / (B s + 1 + F), and so a lap to (a s + b) / (c s + d).
    """
    a = d = full(1.0)
    b = c = full(0.0)
    for i in range(axis.length):
        tile, at = cell_of(axis, strip, i)
        if active[tile]:
            forward = load(table, tile, axis.column + FORWARD + at)
            back = load(table, tile, axis.column + BACK + at)
            a, b = fused(back, a, c), fused(back, b, d)
            c, d = fused(forward, c, a), fused(forward, d, b)
            gate = gate_at(watch, axis, tile, at)
            if watch is not None and gate:
                survival = load(watch.gates.table, gate, SURVIVAL)
                twice = survival * survival
                a, b = fused(twice, a, (1.0 - twice) * c), fused(twice, b, (1.0 - twice) * d)
            scale = 1.0 / (c + d)
            a, b, c, d = a * scale, b * scale, c * scale, d * scale
    root = sqrt(fused(d - a, d - a, 4.0 * b * c))
    return where(d > a, 2.0 * b / (d - a + root), (a - d + root) / maximum(2.0 * c, TINY))


@inlined
def _lap_gate(watch: Watch, gate: int, way: int, stops: Reals) -> Reals:
    """Store a gate's survival on a lap. Take the chance of stopping after it, and add its own."""
    if not gate:
        return stops
    spared = load(watch.passes, gate, SPARED + pack_of(way))
    later = spared * stops
    stops = later + (1.0 - spared)
    survival = where(spared < 1.0, later / maximum(stops, TINY), 1.0)
    store(watch.passes, gate, SPARED + pack_of(LAP + way), survival)
    return stops


@inlined
def _fill_lap(
    axis: Axis, table: Floats, active: NDArray[np.bool_], watch: Watch | None, strip: int, way: int
) -> None:
    """The chances for what has come round a ring, given that it stops within the next lap.

    Further laps would share it out in the same proportions, so none is needed.
    """
    stops, goes_round = full(0.0), full(1.0)
    for n in range(axis.length):
        tile, at = cell_of(axis, strip, n if way == BACK else axis.length - 1 - n)
        if active[tile]:
            chance = load(table, tile, axis.column + way + at)
            if watch is not None:
                gate = gate_at(watch, axis, tile, at)
                goes_round *= chance
                if gate:
                    goes_round *= load(watch.passes, gate, SPARED + pack_of(way))
                if way == FORWARD:
                    stops = _lap_gate(watch, gate, way, stops)
            later = chance * stops
            stops = later + (1.0 - chance)
            store(table, tile, axis.column + LAP + way + at, later / maximum(stops, TINY))
            if watch is not None and way == BACK:
                stops = _lap_gate(watch, gate, way, stops)
    if watch is not None:
        laps = goes_round / maximum(stops, TINY)
        store(watch.ends, 2 * strip + axis.number, pack_of(way), laps)


@called
def fill_chances(
    walkers: Walkers,
    axis: Axis,
    table: Floats,
    active: NDArray[np.bool_],
    watch: Watch | None,
    strip: int,
) -> None:
    """Turn one strip's φ into its p and q."""
    _cross_faces(walkers, axis, table, active, watch, strip)
    if not axis.joined:
        return
    stay = (_periodic_stay(axis, table, active, watch, strip), full(1.0))
    for piece in range(tiles_along(axis)):
        tile, end = piece_of(axis, strip, piece)
        if not active[tile]:
            continue
        for at in range(axis.column, axis.column + end, LANES):
            forward, back = load(table, tile, at + FORWARD), load(table, tile, at + BACK)
            stay = _factor(table, tile, at, forward, back, stay)
            gate = gate_at(watch, axis, tile, at - axis.column)
            if watch is not None and gate:
                stay = stay_beyond(watch, gate, stay)
    for way in (FORWARD, BACK):
        _fill_lap(axis, table, active, watch, strip, way)


@inlined
def is_like_the_last(
    walkers: Walkers, axis: Axis, active: NDArray[np.bool_], watch: Watch | None, strip: int
) -> bool:
    """Whether a strip has the chances of the one before it, as on level and open ground."""
    if has_slope(walkers) or walkers.drift > 0.0 or len(axis.per_area) > 1:
        return False
    for piece in range(tiles_along(axis)):
        tile, _ = piece_of(axis, strip, piece)
        last = tile - axis.stride
        if active[tile] != active[last] or axis.ease_row[tile] != axis.ease_row[last]:
            return False
        if watch is not None:
            has_gates = watch.gates.in_tile[axis.number]
            if axis.joined or has_gates[tile] or has_gates[last]:  # each ring has its own laps
                return False
    return True
