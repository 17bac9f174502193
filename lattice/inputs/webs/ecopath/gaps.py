"""What stands in for the inputs that a model's files lack."""

from collections.abc import Collection, Iterator
from contextlib import suppress

import networkx as nx

from lattice.errors import some
from lattice.inputs.webs.ecopath.groups import ModelTable
from models.errors import ModelError
from models.foraging_arena.balance import balance_of
from models.foraging_arena.review import misfed_pools
from models.foraging_arena.tables import ECOPATH, POOL, Tables, pools_of

#: The keys of the grids that have the catch.
CATCHES = ("landings", "discards")
_USUAL_UNASSIMILATED = 0.2


def fill_gaps(model: ModelTable, catches: Collection[str], tables: Tables) -> list[str]:
    """Give Ecopath's own default to the groups that need it, and return all that is assumed.

    `catches` has the keys of the grids of landings and discards that there are.
    """
    groups = tables["groups"].values()
    assumed: list[str] = []
    if model.has_title("Group name") or model.has_title("Removals"):
        assumed += _of_an_export(model, catches, tables)
    if _is_estimates(model) and not any("unassimilated" in group for group in groups):
        for group in groups:
            group["unassimilated"] = _USUAL_UNASSIMILATED
        assumed.append(
            f"each unassimilated share is {_USUAL_UNASSIMILATED} (the grid Basic input has them)"
        )
    return [*assumed, *_of_fates(tables)]


def _is_estimates(model: ModelTable) -> bool:
    return model.has_title("Group name") and model.has_title("Trophic level")


def _of_an_export(model: ModelTable, catches: Collection[str], tables: Tables) -> Iterator[str]:
    """What is 0 because Ecopath with Ecosim, or Rpath's table of results, has it elsewhere."""
    groups, fleets = tables["groups"].values(), tables["fleets"].values()
    given = set(model.columns)
    if any(fleet["discards"] for fleet in fleets):
        yield "all discards die"
    if catches:
        yield from (f"no {key} (see `{key}`)" for key in CATCHES if key not in catches)
    elif not (fleets or any("catch" in group for group in groups)):
        yield "no fishing (see `landings` and `discards`)"
    if given.isdisjoint({"accumulation", "accumulation_rate"}):
        yield "no accumulation, unless traits give it"
    if "supply" not in given and any(group["kind"] == POOL for group in groups):
        yield "no import of detritus"
    if model.has_title("Removals"):
        yield "no discards"
        if "unassimilated" not in given:
            yield "all food is assimilated, unless traits say otherwise"
    else:
        yield "no migration"
    if "kind" not in given:
        yield "no mixotrophs"


def _of_fates(tables: Tables) -> Iterator[str]:
    pools = [name for name, group in tables["groups"].items() if group["kind"] == POOL]
    keys = _lacking_fates(tables)
    if keys and len(pools) == 1:
        yield f"without {keys}, all such waste reaches {pools[0]!r}"
    elif keys and pools:
        yield f"without {keys}, each pool gets what is eaten of it and an equal part of the rest"


def _lacking_fates(tables: Tables) -> str:
    keys = []
    if any(group["fates"] is None for group in tables["groups"].values()):
        keys.append("`detritus_fate`")
    if any(fleet["fates"] is None and fleet["discards"] for fleet in tables["fleets"].values()):
        keys.append("`discard_fate`")
    return " and ".join(keys)


def contradicted_pools(model: ModelTable, web: nx.DiGraph) -> list[str]:
    """The pools whose EE in Basic estimates shows that the model has inputs which that grid lacks.

    This is judged before any trait applies, since a trait may rightly move an EE. It cannot be
    judged where several pools share the waste by a guess.
    """
    is_guess = len(pools_of(web)) > 1 and _lacking_fates(web.graph[ECOPATH])
    if _is_estimates(model) and "supply" not in model.columns and not is_guess:
        with suppress(ModelError):  # traits may yet complete the model
            return misfed_pools(balance_of(web.copy()))
    return []


def note_stanzas(model: ModelTable, tables: Tables, notes: list[str]) -> None:
    """An export shows them by a row with their stock's name, and by a Z in place of a PB."""
    stanzas = [name for name, group in tables["groups"].items() if "total_mortality" in group]
    if model.stocks:
        whose = f"the age stanzas under the rows {some(model.stocks, most=30)}"
    elif stanzas and "pb" in model.columns:
        whose = f"the age stanzas {some(stanzas)}"
    else:
        return
    notes.append(
        f"{model.table.path.name}: {whose} run uncoupled, as separate groups. The young do not "
        "grow into the old, and the old do not breed them."
    )
