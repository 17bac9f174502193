"""Which groups are consumers, producers and detritus, where a table has no types."""

import re
from collections.abc import Collection
from typing import Any

from lattice.errors import about_some
from lattice.inputs.unread import note_names
from lattice.inputs.webs.ecopath.diets import Diets
from lattice.inputs.webs.ecopath.groups import ModelTable
from models.foraging_arena.tables import CONSUMER, POOL, PRODUCER, Tables

_LIKE_DETRITUS = re.compile("detrit|litter|discard|offal|carrion", re.IGNORECASE)


def infer_kinds(
    model: ModelTable, tables: Tables, diets: Diets, pools: Collection[str], notes: list[str]
) -> list[str]:
    """Give each group its `kind`, and return what was assumed.

    `pools` are the groups to which the grids of fates lead, if there are any.
    """
    groups = tables["groups"]
    known = {*pools, *(prey for meals in diets.values() for prey in meals)}
    bare = [
        name for name, group in groups.items() if not (group or diets.get(name) or name in known)
    ]
    for name in bare:
        del groups[name]
    text = "these have no values and no links, and were left out: {}."
    note_names(model.table.path.name, text, bare, notes)

    # Among results, and in print, a pool has an EE too.
    is_input = model.has_title("Detritus import") and not model.has_title("Trophic level")
    for name, group in groups.items():
        if diets.get(name) or group.get("qb") or group.get("pq"):
            group["kind"] = CONSUMER
        elif name in pools or group.get("supply"):
            group["kind"] = POOL
        elif group.get("pb") or ((is_input or pools) and _seeks_pb(group)):
            group["kind"] = PRODUCER
        else:
            group["kind"] = POOL

    guessed = [
        name for name, group in groups.items() if group["kind"] == POOL and name not in pools
    ]
    producers = [name for name, group in groups.items() if group["kind"] == PRODUCER]
    if pools or not model.has_title("Group name"):  # an export may give a pool a PB
        producers = [
            name
            for name in producers
            if _LIKE_DETRITUS.search(name) or groups[name].get("unassimilated")
        ]
    guesses = about_some(producers, "producers: {}") + about_some(guessed, "detritus: {}")
    return [f"with no column `Type`, these are {', and these '.join(guesses)}"] if guesses else []


def _seeks_pb(group: dict[str, Any]) -> bool:
    """Whether a group has what it takes to find its PB, and nothing that only a pool has."""
    return bool(group.get("ee")) and "biomass" in group and "supply" not in group
