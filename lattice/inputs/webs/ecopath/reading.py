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
from lattice.inputs.webs.link_lists import CONSUMER_WORDS, links_under_header
from lattice.inputs.webs.options import Options
from lattice.inputs.webs.reading import web_of_graph
from models.foraging_arena.tables import CONSUMER, ECOPATH, POOL, PRODUCER, Fleet, Tables

_LIKE_DETRITUS = re.compile("detrit|litter|discard|offal|carrion", re.IGNORECASE)
_USUAL_UNASSIMILATED = 0.2
_SHARE_HEADINGS = ("diet", "share", "proportion", "fraction")
Diets = dict[str, dict[str, float | None]]


def read_ecopath(paths: Mapping[str, Path], notes: list[str]) -> nx.DiGraph:
    """`paths` has the keys of a scenario's `ecopath`."""
    files = {key: read_table(path, notes) for key, path in paths.items()}
    tables, name = read_groups(files["model"], notes), paths["model"].name
    groups, diets = tables["groups"], _read_diets(files["diet"], tables, notes)
    if any("kind" not in own for own in groups.values()):
        notes += (f"{name} has no types. {note}" for note in _infer_kinds(tables, diets))
    web = web_of_graph(nx.empty_graph(list(groups), nx.DiGraph), Options(), notes)
    for predator, shares in diets.items():
        if shares and (kind := groups[predator]["kind"]) != CONSUMER:
            raise LatticeError(
                f"{paths['diet']}: {predator!r} eats {some(list(shares), 3)}, but its type is "
                f"{kind}. Prey belong in the rows, and predators in the columns."
            )
        for prey, share in shares.items():
            if prey in groups:
                web.add_edge(prey, predator, **({} if share is None else {"diet": share}))
            else:
                groups[predator]["imports"] = share
    _add_fleets(files, tables)
    if files["model"].find_header(["Group name"]):
        _note_what_an_export_lacks(files["model"], tables, notes)
    _add_fates(files, tables, notes)
    web.graph[ECOPATH] = tables
    return web


def _read_diets(table: Table, tables: Tables, notes: list[str]) -> Diets:
    """From a matrix, or a list of links. A share of None is left to the balance."""
    names = list(tables["groups"])
    if (links := _listed_diets(table, notes)) is not None:
        cells: Diets = {
            predator: {prey: own.get("diet") for prey, own in meals.items() if own.get("diet", 1)}
            for predator, meals in links.pred.items()
            if meals
        }
        grid = Grid(table, table.rows[0], [prey for prey, eaten in links.out_degree if eaten], {})
    else:
        grid = _prey_in_rows(read_grid(table))
        cells = {predator: dict(shares) for predator, shares in grid.cells.items()}
    imports = [name for name in grid.rows if is_import(name) and name not in names]
    rows = matched(grid, [name for name in grid.rows if name not in imports], names, "group")
    living = [name for name, own in tables["groups"].items() if own.get("kind") != POOL]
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
    for *_, own in links.edges(data=True):
        if own:
            own["diet"] = next(iter(own.values()))
    if max(row.filled for row in table.rows) > 2 and not nx.get_edge_attributes(links, "diet"):
        raise LatticeError(f"{table.path}: head the column of the shares `diet`.")
    return links


def _prey_in_rows(grid: Grid) -> Grid:
    """A corner such as `predator / prey` says that it is the other way round."""
    if not any(
        re.fullmatch(f"{word}s?(prey|resources?)", likeness(cell))
        for cell in grid.header.cells[:2]
        for word in CONSUMER_WORDS[:2]
    ):
        return grid
    turned = {
        row: {column: own[row] for column, own in grid.cells.items() if row in own}
        for row in grid.rows
    }
    return grid._replace(rows=list(grid.cells), cells=turned)


def _infer_kinds(tables: Tables, diets: Diets) -> list[str]:
    """A consumer has a diet or a QB, and detritus has no PB either. Return what may be wrong."""
    groups, eaten = tables["groups"], {prey for shares in diets.values() for prey in shares}
    bare = [name for name, own in groups.items() if not (own or diets.get(name) or name in eaten)]
    for name in bare:
        del groups[name]
    for name, own in groups.items():
        eats = diets.get(name) or own.get("qb")
        own["kind"] = CONSUMER if eats else PRODUCER if own.get("pb") else POOL
    pools = [name for name, own in groups.items() if own["kind"] == POOL]
    doubtful = [
        n for n, own in groups.items() if own["kind"] == PRODUCER and _LIKE_DETRITUS.search(n)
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
    has_catch = bool(fleets) or any("catch" in own for own in groups.values())
    for part in ("landings", "discards"):
        if part in files:
            if has_catch:
                raise LatticeError(f"{files['model'].path} has its catch, so leave out `{part}`.")
            grid = read_grid(files[part])
            titles = [likeness(without_unit(cell)) for cell in grid.header.cells]
            of_deaths = "mortality" in grid.table.path.stem.casefold()  # nothing in it tells
            if (
                of_deaths
                or "fleetgroup" in titles
                or ("totalcatch" in titles and "discards" in files)
            ):
                raise LatticeError(
                    f"{grid.table.path} has mortalities, or the whole catch. `{part}` takes the "
                    f"grid {part.title()}."
                )
            rows = matched(grid, grid.rows, list(groups), "group")
            known = list(fleets) or list(grid.cells)
            for column, name in matched(grid, list(grid.cells), known, "fleet").items():
                fleet = fleets.setdefault(name, Fleet(landings={}, discards={}, fates=None))
                taken = {rows[row]: value for row, value in grid.cells[column].items()}
                fleet["landings" if part == "landings" else "discards"] = taken


def _note_what_an_export_lacks(model: Table, tables: Tables, notes: list[str]) -> None:
    """Ecopath with Ecosim has its fleets in other grids, and no U among its estimates."""
    groups, name = tables["groups"].values(), model.path.name
    if not (tables["fleets"] or any("catch" in own for own in groups)):
        notes.append(
            f"{name} has no catch, so the balance has no fishing. If the model has fleets, export "
            "their grids too, and name them as `landings` and `discards`."
        )
    if model.find_header(["Trophic level"]) and not any("unassimilated" in own for own in groups):
        for own in groups:
            own["unassimilated"] = _USUAL_UNASSIMILATED
        notes.append(
            f"{name} has no unassimilated shares, so each is taken as {_USUAL_UNASSIMILATED}, "
            "Ecopath's default. The grid `Basic input` has the model's own."
        )


def _add_fates(files: Mapping[str, Table], tables: Tables, notes: list[str]) -> None:
    groups, fleets = tables["groups"], tables["fleets"]
    pools = [name for name, own in groups.items() if own["kind"] == POOL]
    if any("fates" in own for own in groups.values()):
        for key in (key for key in ("detritus_fate", "discard_fate") if key in files):
            raise LatticeError(f"{files['model'].path} has its fates, so leave out `{key}`.")
        return
    for name, own in groups.items():
        own["fates"] = {} if name in pools else None
    if "detritus_fate" in files:
        for name, fates in _fates(files["detritus_fate"], list(groups), "group", pools).items():
            groups[name]["fates"] = fates
    if "discard_fate" in files:
        for name, fates in _fates(files["discard_fate"], list(fleets), "fleet", pools).items():
            fleets[name]["fates"] = fates
    lacking = {
        "`detritus_fate`": any(own["fates"] is None for own in groups.values()),
        "`discard_fate`": any(own["fates"] is None and own["discards"] for own in fleets.values()),
    }
    if pools and (keys := " and ".join(key for key, lacks in lacking.items() if lacks)):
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
    rows, columns = (
        matched(grid, grid.rows, sources, kind),
        matched(grid, list(grid.cells), pools, "pool"),
    )
    if lacking := [name for name in sources if name not in {*rows.values(), *pools}]:
        raise LatticeError(f"{table.path} has no row for {some(lacking)}.")
    return {
        name: {columns[pool]: own[row] for pool, own in grid.cells.items() if row in own}
        for row, name in rows.items()
    }
