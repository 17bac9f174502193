"""A model's files as one web, which has the diet on its links and the rest in its `graph`."""

from collections.abc import Mapping
from pathlib import Path

import networkx as nx

from lattice.errors import LatticeError, some
from lattice.inputs.tables import read_table
from lattice.inputs.text import likeness
from lattice.inputs.unread import note_names
from lattice.inputs.webs.ecopath.amounts import Heading, fleet_and_unit, unit_factors
from lattice.inputs.webs.ecopath.diets import Diets, read_diets
from lattice.inputs.webs.ecopath.gaps import CATCHES, contradicted_pools, fill_gaps, note_stanzas
from lattice.inputs.webs.ecopath.groups import lay_out_model, read_groups
from lattice.inputs.webs.ecopath.kinds import infer_kinds
from lattice.inputs.webs.ecopath.named_grids import Grid, matched, read_grid
from lattice.inputs.webs.options import Options
from lattice.inputs.webs.reading import refuse_ecopath_database, web_of_graph
from models.foraging_arena.tables import CONSUMER, ECOPATH, GAPS, POOL, Fleet, Gaps, Tables

_FATES = ("detritus_fate", "discard_fate")


def read_ecopath(paths: Mapping[str, Path], notes: list[str]) -> nx.DiGraph:
    """The web of an Ecopath model. `paths` has the keys of a scenario's `ecopath`."""
    for path in paths.values():
        refuse_ecopath_database(path)
    files = {key: read_table(path, notes) for key, path in paths.items()}
    model = lay_out_model(files["model"], notes)
    catches = {key: read_grid(files[key], "catch", notes) for key in CATCHES if key in files}
    fates = {key: read_grid(files[key], "fates", notes) for key in _FATES if key in files}
    factors = unit_factors([*model.amounts.values(), *_headings(catches)], notes)
    tables = read_groups(model, factors, notes)
    diets = read_diets(files["diet"], tables, notes)
    assumed = []
    if "kind" not in model.columns:
        assumed = infer_kinds(model, tables, diets, _receivers(fates, tables), notes)
    web = _web(paths["diet"], tables, diets, notes)
    _add_fleets(paths["model"], catches, factors, tables)
    _add_fates(paths["model"], fates, tables)
    _note_supply_of_the_living(paths["model"], tables, notes)
    note_stanzas(model, tables, notes)
    assumptions = "; ".join([*fill_gaps(model, catches, tables), *assumed])
    if assumptions:
        notes.append(
            f"{paths['model'].name}: where the files do not say, this was assumed: {assumptions}."
        )
    web.graph[ECOPATH] = tables
    web.graph[GAPS] = Gaps(assumptions, contradicted_pools(model, web))
    return web


def _headings(catches: Mapping[str, Grid]) -> list[Heading]:
    return [
        Heading(grid.table, grid.header, title, fleet_and_unit(title)[1])
        for grid in catches.values()
        for title in grid.cells
    ]


def _receivers(fates: Mapping[str, Grid], tables: Tables) -> set[str]:
    """The groups that head the columns of the grids of fates, and so are pools."""
    names = list(tables["groups"])
    return {
        name
        for grid in fates.values()
        for name in matched(grid, list(grid.cells), names, "pool").values()
    }


def _web(diet_path: Path, tables: Tables, diets: Diets, notes: list[str]) -> nx.DiGraph:
    """The groups and their links. The shares of imports go to the groups in `tables`."""
    groups = tables["groups"]
    web = web_of_graph(nx.empty_graph(list(groups), nx.DiGraph), Options(), notes)
    for predator, meals in diets.items():
        if meals and groups[predator]["kind"] != CONSUMER:
            raise LatticeError(
                f"{diet_path}: {predator!r} eats {some(list(meals), 3)}, but its type is "
                f"{groups[predator]['kind']}. Prey belong in the rows, and predators in the "
                "columns."
            )
        for prey, link in meals.items():
            if prey in groups:
                web.add_edge(prey, predator, **link)
            else:
                groups[predator]["imports"] = link["diet"]
    return web


def _add_fleets(
    model_path: Path, catches: Mapping[str, Grid], factors: Mapping[str, float], tables: Tables
) -> None:
    groups, fleets = tables["groups"], tables["fleets"]
    has_catch = bool(fleets) or any("catch" in group for group in groups.values())
    for part, grid in catches.items():
        if has_catch:
            raise LatticeError(f"{model_path} has its catch, so leave out `{part}`.")
        _refuse_other_grids(grid, part, has_discards="discards" in catches)
        rows = matched(grid, grid.rows, list(groups), "group")
        columns = {title: fleet_and_unit(title) for title in grid.cells}
        in_grid = [name for name, _ in columns.values()]
        if len(set(in_grid)) < len(in_grid):
            raise grid.table.fault(grid.header, "two columns have the same fleet. Keep one.")
        names = matched(grid, in_grid, list(fleets) or in_grid, "fleet")
        for title, (name, unit) in columns.items():
            fleet = fleets.setdefault(names[name], Fleet(landings={}, discards={}, fates=None))
            taken = {rows[row]: value * factors[unit] for row, value in grid.cells[title].items()}
            fleet["landings" if part == "landings" else "discards"] = taken


def _refuse_other_grids(grid: Grid, part: str, has_discards: bool) -> None:
    """Ecopath with Ecosim exports grids that look like those of the landings and the discards."""
    titles = [likeness(fleet_and_unit(cell)[0]) for cell in grid.header.cells]
    of_deaths = "mortality" in grid.table.path.stem.casefold()  # nothing in it tells
    if of_deaths or "fleetgroup" in titles or ("totalcatch" in titles and has_discards):
        raise LatticeError(
            f"{grid.table.path} has mortalities, or the whole catch. `{part}` takes the "
            f"grid {part.title()}."
        )
    if not grid.cells:
        raise grid.table.fault(grid.header, f"`{part}` needs a column for each fleet, or `Total`.")


def _add_fates(model_path: Path, grids: Mapping[str, Grid], tables: Tables) -> None:
    groups, fleets = tables["groups"], tables["fleets"]
    pools = [name for name, group in groups.items() if group["kind"] == POOL]
    if any("fates" in group for group in groups.values()):
        if grids:
            raise LatticeError(f"{model_path} has its fates, so leave out `{next(iter(grids))}`.")
        return
    for name, group in groups.items():
        group["fates"] = {} if name in pools else None
    if "detritus_fate" in grids:
        for name, fates in _fates(grids["detritus_fate"], list(groups), "group", pools).items():
            groups[name]["fates"] = fates
    if "discard_fate" in grids:
        for name, fates in _fates(grids["discard_fate"], list(fleets), "fleet", pools).items():
            fleets[name]["fates"] = fates


def _fates(
    grid: Grid, sources: list[str], kind: str, pools: list[str]
) -> dict[str, dict[str, float]]:
    """Each source's shares, by pool."""
    rows = matched(grid, grid.rows, sources, kind)
    columns = matched(grid, list(grid.cells), pools, "pool")
    if lacking := [name for name in sources if name not in {*rows.values(), *pools}]:
        raise LatticeError(f"{grid.table.path} has no row for {some(lacking)}.")
    return {
        name: {columns[pool]: shares[row] for pool, shares in grid.cells.items() if row in shares}
        for row, name in rows.items()
    }


def _note_supply_of_the_living(model_path: Path, tables: Tables, notes: list[str]) -> None:
    groups = tables["groups"].items()
    living = [name for name, group in groups if group.get("supply") and group["kind"] != POOL]
    text = "only a pool has an import of detritus, so that of {} was not read."
    note_names(model_path.name, text, living, notes)
