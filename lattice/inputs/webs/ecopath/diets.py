"""The diet table: a matrix, or a list of links."""

from typing import TypeAlias

import networkx as nx

from lattice.errors import LatticeError
from lattice.inputs.tables import Table, words_of
from lattice.inputs.unread import note_names
from lattice.inputs.webs.columns import DIET_SHARES, bare_heading
from lattice.inputs.webs.corners import bare_roles
from lattice.inputs.webs.ecopath.named_grids import Grid, is_import, matched, read_grid
from lattice.inputs.webs.link_lists import links_under_header
from lattice.inputs.webs.options import Options
from models.foodweb.traits import ArenaLinkTraits
from models.foraging_arena.tables import POOL, Tables

#: The traits of each link, by predator and then by prey. With no `diet`, the balance gives one.
Diets: TypeAlias = dict[str, dict[str, dict[str, float]]]


def read_diets(table: Table, tables: Tables, notes: list[str]) -> Diets:
    """The diets under the model's names. A prey that is no group is the imports."""
    names = list(tables["groups"])
    links = _listed_diets(table, notes)
    if links is not None:
        cells: Diets = {
            predator: {prey: link for prey, link in meals.items() if link.get("diet") != 0}
            for predator, meals in links.pred.items()
            if meals
        }
        grid = Grid(table, table.rows[0], [prey for prey, eaten in links.out_degree if eaten], {})
    else:
        grid = _prey_in_rows(read_grid(table, "diet", notes))
        cells = {
            predator: {prey: {"diet": share} for prey, share in shares.items()}
            for predator, shares in grid.cells.items()
        }
    imports = [name for name in grid.rows if is_import(name) and name not in names]
    rows = matched(grid, [name for name in grid.rows if name not in imports], names, "group")
    living = [name for name, group in tables["groups"].items() if group.get("kind") != POOL]
    columns = matched(grid, list(cells), living if len(cells) == len(living) else names, "group")
    diets = {
        columns[predator]: {rows.get(prey, prey): link for prey, link in meals.items()}
        for predator, meals in cells.items()
    }
    _check_shares(table, diets, imports, notes)
    return diets


def _check_shares(table: Table, diets: Diets, imports: list[str], notes: list[str]) -> None:
    with_traits = []
    for predator, meals in diets.items():
        imported = [meals[name] for name in imports if name in meals]
        if any("diet" not in link for link in imported):
            raise LatticeError(f"{table.path}: the imports of {predator!r} need a `diet` share.")
        if any(link.get("diet", 0) < 0 for link in meals.values()):
            raise LatticeError(f"{table.path}: {predator!r} has a negative `diet` share.")
        if any(len(link) > 1 for link in imported):
            with_traits.append(predator)
    text = "only the share was read of the imports of {}. They have the V of [model]."
    note_names(table.path.name, text, with_traits, notes)


def _listed_diets(table: Table, notes: list[str]) -> nx.DiGraph | None:
    """A list of links, if the table is one. Whatever its shares are called, they become `diet`."""
    titles = {bare_heading(cell) for row in table.possible_headers for cell in row.cells}
    share = next((title for title in DIET_SHARES if title in titles), "diet")
    traits = [share if trait == "diet" else trait for trait in ArenaLinkTraits.model_fields]
    options = Options(negative="link", link_traits=traits)  # a negative share is refused later
    links, has_roles = links_under_header(table, options, notes) or (None, False)
    if links is None or not has_roles:
        return None
    for *_, link in links.edges(data=True):
        if share in link:
            link["diet"] = link.pop(share)
    has_more = max(row.filled for row in table.rows) > 2
    if has_more and not nx.get_edge_attributes(links, "diet"):
        raise LatticeError(f"{table.path}: head the column of the shares `diet`.")
    weighed = [name for name, traits in links.nodes(data=True) if traits]
    text = "masses and types belong in a table of `traits`, and were not read for {}."
    note_names(table.path.name, text, weighed, notes)
    return links


def _prey_in_rows(grid: Grid) -> Grid:
    """The grid, turned if a corner such as `predator / prey` puts the predators in its rows."""
    corner = (" ".join(words_of(cell)) for cell in grid.header.cells[:2])
    if [True, False] not in map(bare_roles, corner):
        return grid
    turned = {
        row: {column: shares[row] for column, shares in grid.cells.items() if row in shares}
        for row in grid.rows
    }
    return grid._replace(rows=list(grid.cells), cells=turned)
