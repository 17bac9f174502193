"""Food webs as matrices, in which any cell above 0 is a link from its row to its column."""

from collections import Counter
from collections.abc import Iterator

import networkx as nx

from lattice.errors import LatticeError
from lattice.inputs.tables import Row, Table, is_counting, is_missing
from lattice.inputs.unread import note_names
from lattice.inputs.webs.bookkeeping import BOOKKEEPING, PART
from lattice.inputs.webs.corners import consumers_in_rows
from lattice.inputs.webs.embedded_traits import cell_value, is_trait, take_traits
from lattice.inputs.webs.matrix_labels import Layout, is_entry, lay_out, named_sides, side_names
from lattice.inputs.webs.matrix_margins import margins_of, note_one_sided
from lattice.inputs.webs.weights import NEGATIVE_KEY, strength
from lattice.limits import MAX_SPECIES, require_few_links

_MOST_MARGINS = 5  # rows or columns that a matrix may have beside those of its species
_WIDEST_LIST = 3  # a table with no more columns may be a list of links, however long


def read_matrix(
    table: Table, negative: str | None, notes: list[str]
) -> tuple[nx.DiGraph, bool] | None:
    """The links, and whether the table named the roles. None if it is no matrix."""
    rows = [row for row in table.unpadded_rows if row.filled]
    titles = list(table.comments)
    while len(rows) > 1 and rows[0].filled == 1 and not is_entry(max(rows[0].cells)):
        titles.append(rows.pop(0))
    is_bare = all(is_entry(cell) for row in rows for cell in row.cells)
    if not is_bare:
        margin = min(next(_filled_columns(row)) for row in rows)
        rows = [Row(row.line, row.cells[margin:]) for row in rows]
    width = max(max(_filled_columns(row)) + 1 for row in rows)
    if width > _WIDEST_LIST:
        if max(width, len(rows)) > MAX_SPECIES + _MOST_MARGINS:
            raise LatticeError(f"{table.path} is past the limit of {MAX_SPECIES:,} species.")
        require_few_links(_count_entries(rows))
    first, *body = rows
    corner = []
    numbered = _is_numbered(rows)
    if is_bare and not numbered:
        if _has_row_numbers(rows, width):
            notes.append(f"{table.path.name}: the first column was taken for the rows' numbers.")
            rows = [Row(row.line, row.cells[1:]) for row in rows]
            width -= 1
        if not _is_square(rows, width):
            return None
        web = _bare(table, rows, [f"s{n + 1}" for n in range(width)], negative)
    elif _is_square(body, width) and first.filled == width and not numbered:
        notes.append(
            f"{table.path.name}: the rows have no names, and were taken in the columns' order."
        )
        web = _bare(table, body, side_names(table, first.cells[:width], [first] * width), negative)
    elif (layout := lay_out(rows, titles)) and any(layout.header.cells[layout.first :]):
        web = _labelled(table, layout, negative, notes)
        corner, titles = layout.corner, layout.titles
    else:
        return None
    turned = consumers_in_rows(table.path.name, corner, titles, notes)
    return web.reverse() if turned else web, turned is not None


def _filled_columns(row: Row) -> Iterator[int]:
    return (column for column, cell in enumerate(row.cells) if cell)


def _count_entries(rows: list[Row]) -> int:
    """The cells with a number other than 0. Labels are none, unless they are numbers."""
    tally = Counter(cell for row in rows for cell in row.cells)
    return sum(count for cell, count in tally.items() if strength(cell))


def _is_numbered(rows: list[Row]) -> bool:
    """Whether the species go by numbers: no name twice along an edge, and a corner that is none."""
    corner = rows[0].cell(0)
    heads = [cell for cell in rows[0].cells if cell]
    tails = [row.cell(0) for row in rows[1:]]
    distinct = all(len(set(names)) == len(names) > 1 and all(names) for names in (heads, tails))
    if corner and is_entry(corner):
        return distinct and not set(tails) <= {"0", "1"} and set(tails) == set(heads[1:])
    return distinct and (not corner or not set(tails) <= {"0", "1"})


def _has_row_numbers(rows: list[Row], width: int) -> bool:
    """Whether a column counts the rows of a square, which has the zeros that a list would lack."""
    if not (width == len(rows) + 1 > 3 and is_counting([row.cell(0) for row in rows])):
        return False
    zeros = sum(not strength(cell) for row in rows for cell in row.cells[1:])
    return 2 * zeros >= len(rows) ** 2


def _is_square(rows: list[Row], width: int) -> bool:
    """Whether the rows are a square of entries. A pair of numbers is rather a link."""
    pairs = width == 2 and not {cell for row in rows for cell in row.cells} <= {"0", "1", ""}
    return len(rows) == width and all(all(map(is_entry, row.cells)) for row in rows) and not pairs


def _is_link(table: Table, row: Row, cell: str, negative: str | None) -> bool:
    if cell == "0" or is_missing(cell):
        return False
    value = strength(cell)
    if value is None:
        raise table.fault(row, f"{cell!r} is not a number. A matrix has 0 for no link, else 1.")
    if value < 0 and not negative:
        raise table.fault(row, f"{cell} is negative. {NEGATIVE_KEY}")
    return value > 0 or (value < 0 and negative == "link")


def _bare(table: Table, rows: list[Row], names: list[str], negative: str | None) -> nx.DiGraph:
    web = nx.empty_graph(names, nx.DiGraph)
    for tail, row in zip(names, rows, strict=True):
        if len(row.cells) < len(names):
            raise table.fault(row, f"{len(row.cells)} cells, where another has {len(names)}.")
        cells = zip(names, row.cells, strict=False)
        web.add_edges_from(
            (tail, head) for head, cell in cells if _is_link(table, row, cell, negative)
        )
    return web


def _labelled(table: Table, layout: Layout, negative: str | None, notes: list[str]) -> nx.DiGraph:
    tails, heads = named_sides(table, layout, notes)
    note_names(table.path.name, "these labels were not read: {}.", layout.unread, notes)
    body = list(layout.body)
    first = layout.first
    while len(body) > 1 and body[-1].filled == 1 and tails[-1] and tails[-1] not in heads:
        notes.append(f"{table.path.name}: left out {tails[-1]!r}, with no entries or column.")
        tails.pop()
        body.pop()
    width = max(len(heads), *(len(row.cells) - first for row in body))
    heads += [""] * (width - len(heads))
    cells = [[row.cell(first + column) for column in range(width)] for row in body]
    traits = {name for name in tails + heads if is_trait(name)}
    margins = margins_of(table.path.name, tails, heads, cells, traits, notes)
    web = nx.empty_graph(
        [name for name in tails + heads if name and name not in traits], nx.DiGraph
    )
    nx.set_node_attributes(web, dict.fromkeys(margins, BOOKKEEPING), PART)
    trait_cells = []
    for tail, row, line in zip(tails, body, cells, strict=True):
        for column, (head, cell) in enumerate(zip(heads, line, strict=True)):
            if tail in traits or head in traits:
                title, name = (tail, head) if tail in traits else (head, tail)
                trait_cells.append((name, title, cell_value(table, row, first + column)))
            elif tail in margins or head in margins:
                if tail and head and strength(cell):
                    web.add_edge(tail, head)
            elif _is_link(table, row, cell, negative):
                if not (tail and head):
                    raise table.fault(row, f"the entry {cell!r} has no name for its row or column.")
                web.add_edge(tail, head)
    take_traits(web, table.path.name, trait_cells, notes)
    note_one_sided(table.path.name, web, tails, heads, notes)
    return web
