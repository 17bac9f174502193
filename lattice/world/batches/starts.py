"""Each member's start, in a batch that has no world for each."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lattice.errors import Findings
from lattice.scenario.field_forms import Uniform
from lattice.world.batches.batch import BatchFields
from lattice.world.batches.draw_kernels import WIDEST, draw_shares, draw_whole
from lattice.world.batches.seeding import states, words_of
from lattice.world.conditions.habitats import Habitats
from lattice.world.fields.field import stream_number
from lattice.world.fields.reader import draws_whole_numbers
from lattice.world.rules.zones import Zone
from lattice.world.sites.amounts import fit_to_zones
from lattice.world.starts import StartForm
from lattice.world.world import World
from models.members import require_sound
from models.state import Floats

_NAME_WORDS = 4  # that a stream's number has, but for one in four thousand million


def member_starts(
    lead: World,
    of_lead: Floats,
    zones: Sequence[Zone],
    fields: BatchFields,
    seeds: NDArray[np.uint64],
    changed: Collection[int],
    forms_of: Callable[[int], list[StartForm]],
) -> Floats:
    """As (member, species, site). The species that are `changed` have other `forms_of` a member."""
    start = lead.start
    starts = np.repeat(of_lead[None], len(seeds), axis=0)
    resting = [species for species, (_, form) in enumerate(start.forms) if form is None]
    if resting:
        starts[:, resting] = _resting_states(zones, fields, len(lead.web))[:, resting]
    alike: dict[tuple[float, ...], list[int]] = {}
    one_by_one = []
    for species, (_, form) in enumerate(start.forms):
        if form is None or (
            species not in changed and start.stream_of(species) not in start.reader.drawn
        ):
            continue
        if species not in changed and _is_plain_draw(lead, species):
            assert isinstance(form, Uniform)
            alike.setdefault(tuple(form.uniform), []).append(species)
        else:
            one_by_one.append(species)
    for group in alike.values():
        starts[:, group] = _drawn(lead, group, seeds)
    if one_by_one:
        _read_each(starts, lead, one_by_one, seeds, forms_of)
    for species in range(len(lead.web)):
        fit_to_zones(starts[:, species].T, species, lead.zones)
    return starts


def _resting_states(zones: Sequence[Zone], fields: BatchFields, species: int) -> Floats:
    lineup = fields.lineup
    state = np.zeros((species, lineup.columns))
    for zone, habitat in zip(zones, Habitats(zones).at(0, fields.in_step(0)), strict=True):
        assert zone.context.members
        resting, columns = zone.model.resting_state(zone.context, habitat), len(zone.sites)
        if resting.ndim > 2:  # then each column takes that of its own member
            of_zone = zone.context.members.lineup
            members = of_zone.spread(np.indices((of_zone.members, of_zone.sites))[0])
            resting = resting[members, :, np.arange(columns)].T
        state[np.ix_(zone.species, zone.sites)] = resting[:, :columns]
    return lineup.by_member(state)


def _is_plain_draw(lead: World, species: int) -> bool:
    _, form = lead.start.forms[species]
    if not isinstance(form, Uniform) or form.per_km2 or form.times is not None:
        return False
    low, high = form.uniform
    words = words_of(stream_number(lead.start.stream_of(species)))
    return high - low <= WIDEST and len(words) == _NAME_WORDS


def _drawn(lead: World, group: list[int], seeds: NDArray[np.uint64]) -> Floats:
    """The starts of some species that have the same plain draw."""
    require_sound(seeds >> 32 > 0)  # a shorter seed is hashed in another way
    _, form = lead.start.forms[group[0]]
    assert isinstance(form, Uniform)
    names = np.array([words_of(stream_number(lead.start.stream_of(s))) for s in group], np.uint32)
    halves = [(seeds >> shift).astype(np.uint32)[:, None] for shift in (0, 32)]
    keys = np.stack(states([*halves, *names.T], 2), axis=-1).reshape(-1, 2)
    inside, (low, high) = lead.landscape.inside, form.uniform
    cells = np.empty((len(keys), inside.size))
    if draws_whole_numbers(form, lead.units.counted):
        draw_whole(keys, int(high - low), cells)
    else:
        draw_shares(keys, cells)
        cells *= high - low
    amounts = (low + cells.compress(inside.ravel(), axis=1)) * lead.units.scale
    return amounts.reshape(len(seeds), len(group), -1)


def _read_each(
    starts: Floats,
    lead: World,
    species: list[int],
    seeds: NDArray[np.uint64],
    forms_of: Callable[[int], list[StartForm]],
) -> None:
    is_sound = np.ones(len(seeds), bool)
    for member, seed in enumerate(seeds.tolist()):
        findings, reader = Findings(), lead.start.reader.for_seed(seed)
        start = replace(lead.start, forms=forms_of(member), reader=reader)
        for number, amounts in start.given(species, findings):
            starts[member, number] = amounts
        is_sound[member] = not findings.faults
    require_sound(is_sound)
