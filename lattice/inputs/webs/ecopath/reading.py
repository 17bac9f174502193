"""A model's files as one web, which has the diet on its links and the rest in its `graph`."""

import re
from collections.abc import Mapping
from pathlib import Path

import networkx as nx

from lattice.errors import LatticeError, about_some, some
from lattice.inputs.tables import Table, read_table
from lattice.inputs.text import likeness
from lattice.inputs.webs.ecopath.groups import read_groups
from lattice.inputs.webs.ecopath.named_grids import (
    Grid,
    is_import,
    matched,
    read_grid,
    without_unit,
)
from lattice.inputs.webs.link_lists import links_under_header
from lattice.inputs.webs.options import Options
from lattice.inputs.webs.reading import web_of_graph
from models.foraging_arena.tables import CONSUMER, ECOPATH, POOL, PRODUCER, Fleet, Tables

_LIKE_DETRITUS = re.compile("detrit|litter|discard|offal|carrion", re.IGNORECASE)
_USUAL_UNASSIMILATED = 0.2
_SHARE_HEADINGS = ("diet", "share", "proportion", "fraction")
Diets = dict[str, dict[str, float | None]]


def read_ecopath(paths: Mapping[str, Path], notes: list[str]) -> nx.DiGraph:
    """The web of an Ecopath model. `paths` has the keys of a scenario's `ecopath`."""
    files = {key: read_table(path, notes) for key, path in paths.items()}
    source = paths["model"].name
    tables = read_groups(files["model"], notes)
    groups = tables["groups"]
    diets = _read_diets(files["diet"], tables, notes)
    if any("kind" not in group for group in groups.values()):
        notes += (f"{source} has no types. {note}" for note in _infer_kinds(tables, diets))
    web = web_of_graph(nx.empty_graph(list(groups), nx.DiGraph), Options(), notes)
    for predator, shares in diets.items():
        if shares and groups[predator]["kind"] != CONSUMER:
            raise LatticeError(
                f"{paths['diet']}: {predator!r} eats {some(list(shares), 3)}, but its type is "
                f"{groups[predator]['kind']}. Prey belong in the rows, and predators in the "
                "columns."
            )
        for prey, share in shares.items():
            if prey not in groups:
                groups[predator]["imports"] = share
            elif share is None:
                web.add_edge(prey, predator)
            else:
                web.add_edge(prey, predator, diet=share)
    _add_fleets(files, tables)
    if files["model"].find_header(["Group name"]):
        _note_what_an_export_lacks(files["model"], tables, notes)
    _add_fates(files, tables, notes)
    web.graph[ECOPATH] = tables
    return web


def _read_diets(table: Table, tables: Tables, notes: list[str]) -> Diets:
    """Each predator's shares, from a matrix or a list of links. None is left to the balance."""
    names = list(tables["groups"])
    links = _listed_diets(table, notes)
    if links is not None:
        cells: Diets = {
            predator: {
                prey: link.get("diet") for prey, link in meals.items() if link.get("diet") != 0
            }
            for predator, meals in links.pred.items()
            if meals
        }
        grid = Grid(table, table.rows[0], [prey for prey, eaten in links.out_degree if eaten], {})
    else:
        grid = _prey_in_rows(read_grid(table))
        cells = {predator: dict(shares) for predator, shares in grid.cells.items()}
    imports = [name for name in grid.rows if is_import(name) and name not in names]
    rows = matched(grid, [name for name in grid.rows if name not in imports], names, "group")
    living = [name for name, group in tables["groups"].items() if group.get("kind") != POOL]
    columns = matched(grid, list(cells), living if len(cells) == len(living) else names, "group")
    diets = {
        columns[predator]: {rows.get(prey, prey): share for prey, share in shares.items()}
        for predator, shares in cells.items()
    }
    for predator, shares in diets.items():
        if any(shares.get(name, 0) is None for name in imports):
            raise LatticeError(f"{table.path}: the imports of {predator!r} need a `diet` share.")
        if any((share or 0) < 0 for share in shares.values()):
            raise LatticeError(f"{table.path}: {predator!r} has a negative `diet` share.")
    return diets


def _listed_diets(table: Table, notes: list[str]) -> nx.DiGraph | None:
    """A list of links, if the table is one. Whatever its shares are called, they become `diet`."""
    options = Options(negative="link", link_traits=_SHARE_HEADINGS)  # refused later
    links, has_roles = links_under_header(table, options, notes) or (None, False)
    if links is None or not has_roles:
        return None
    for *_, link in links.edges(data=True):
        if link:
            link["diet"] = next(iter(link.values()))
    if max(row.filled for row in table.rows) > 2 and not nx.get_edge_attributes(links, "diet"):
        raise LatticeError(f"{table.path}: head the column of the shares `diet`.")
    return links


def _prey_in_rows(grid: Grid) -> Grid:
    """The grid, turned if a corner such as `predator / prey` puts the predators in its rows."""
    if not any(
        re.fullmatch(f"{word}s?(prey|resources?)", likeness(cell))
        for cell in grid.header.cells[:2]
        for word in ("consumer", "predator")
    ):
        return grid
    turned = {
        row: {column: shares[row] for column, shares in grid.cells.items() if row in shares}
        for row in grid.rows
    }
    return grid._replace(rows=list(grid.cells), cells=turned)


def _infer_kinds(tables: Tables, diets: Diets) -> list[str]:
    """A consumer has a diet or a QB, and detritus has no PB either. Return what may be wrong."""
    groups = tables["groups"]
    eaten = {prey for shares in diets.values() for prey in shares}
    bare = [
        name for name, group in groups.items() if not (group or diets.get(name) or name in eaten)
    ]
    for name in bare:
        del groups[name]
    for name, group in groups.items():
        if diets.get(name) or group.get("qb"):
            group["kind"] = CONSUMER
        elif group.get("pb"):
            group["kind"] = PRODUCER
        else:
            group["kind"] = POOL
    pools = [name for name, group in groups.items() if group["kind"] == POOL]
    doubtful = [
        name
        for name, group in groups.items()
        if group["kind"] == PRODUCER and _LIKE_DETRITUS.search(name)
    ]
    return [
        *about_some(bare, "These have no values and no links, and were left out: {}."),
        *about_some(
            pools,
            "With no diet and no PB, these are detritus: {}. If not, add a `Type`.",
        ),
        *about_some(doubtful, "These have a PB, and so are producers: {}."),
    ]


def _add_fleets(files: Mapping[str, Table], tables: Tables) -> None:
    groups, fleets = tables["groups"], tables["fleets"]
    has_catch = bool(fleets) or any("catch" in group for group in groups.values())
    for part in ("landings", "discards"):
        if part not in files:
            continue
        if has_catch:
            raise LatticeError(f"{files['model'].path} has its catch, so leave out `{part}`.")
        grid = read_grid(files[part])
        _refuse_other_grids(grid, part, has_discards="discards" in files)
        rows = matched(grid, grid.rows, list(groups), "group")
        fleet_names = list(fleets) or list(grid.cells)
        for column, name in matched(grid, list(grid.cells), fleet_names, "fleet").items():
            fleet = fleets.setdefault(name, Fleet(landings={}, discards={}, fates=None))
            taken = {rows[row]: value for row, value in grid.cells[column].items()}
            fleet["landings" if part == "landings" else "discards"] = taken


def _refuse_other_grids(grid: Grid, part: str, has_discards: bool) -> None:
    """Ecopath with Ecosim exports grids that look like those of the landings and the discards."""
    titles = [likeness(without_unit(cell)) for cell in grid.header.cells]
    of_deaths = "mortality" in grid.table.path.stem.casefold()  # nothing in it tells
    if of_deaths or "fleetgroup" in titles or ("totalcatch" in titles and has_discards):
        raise LatticeError(
            f"{grid.table.path} has mortalities, or the whole catch. `{part}` takes the "
            f"grid {part.title()}."
        )


def _note_what_an_export_lacks(model: Table, tables: Tables, notes: list[str]) -> None:
    """Ecopath with Ecosim has its fleets in other grids, and no U among its estimates."""
    groups = tables["groups"].values()
    name = model.path.name
    if not (tables["fleets"] or any("catch" in group for group in groups)):
        notes.append(
            f"{name} has no catch, so the balance has no fishing. If the model has fleets, export "
            "their grids too, and name them as `landings` and `discards`."
        )
    has_unassimilated = any("unassimilated" in group for group in groups)
    if model.find_header(["Trophic level"]) and not has_unassimilated:
        for group in groups:
            group["unassimilated"] = _USUAL_UNASSIMILATED
        notes.append(
            f"{name} has no unassimilated shares, so each is taken as {_USUAL_UNASSIMILATED}, "
            "Ecopath's default. The grid `Basic input` has the model's own."
        )


def _add_fates(files: Mapping[str, Table], tables: Tables, notes: list[str]) -> None:
    groups, fleets = tables["groups"], tables["fleets"]
    pools = [name for name, group in groups.items() if group["kind"] == POOL]
    if any("fates" in group for group in groups.values()):
        for key in ("detritus_fate", "discard_fate"):
            if key in files:
                raise LatticeError(f"{files['model'].path} has its fates, so leave out `{key}`.")
        return
    for name, group in groups.items():
        group["fates"] = {} if name in pools else None
    if "detritus_fate" in files:
        for name, fates in _fates(files["detritus_fate"], list(groups), "group", pools).items():
            groups[name]["fates"] = fates
    if "discard_fate" in files:
        for name, fates in _fates(files["discard_fate"], list(fleets), "fleet", pools).items():
            fleets[name]["fates"] = fates
    lacking = {
        "`detritus_fate`": any(group["fates"] is None for group in groups.values()),
        "`discard_fate`": any(
            fleet["fates"] is None and fleet["discards"] for fleet in fleets.values()
        ),
    }
    keys = " and ".join(key for key, lacks in lacking.items() if lacks)
    if pools and keys:
        notes.append(
            f"Without {keys}, all such waste is taken to reach {pools[0]!r}."
            if len(pools) == 1
            else f"Without {keys}, the pools' inflows are a guess: each gets what is eaten of it, "
            "and an equal part of the other waste."
        )


def _fates(
    table: Table, sources: list[str], kind: str, pools: list[str]
) -> dict[str, dict[str, float]]:
    """Each source's shares, by pool."""
    grid = read_grid(table)
    rows = matched(grid, grid.rows, sources, kind)
    columns = matched(grid, list(grid.cells), pools, "pool")
    if lacking := [name for name in sources if name not in {*rows.values(), *pools}]:
        raise LatticeError(f"{table.path} has no row for {some(lacking)}.")
    return {
        name: {columns[pool]: shares[row] for pool, shares in grid.cells.items() if row in shares}
        for row, name in rows.items()
    }
