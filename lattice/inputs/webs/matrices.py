"""Food webs as matrices, in which any cell above 0 is a link from its row to its column."""

import re
from collections import Counter

import networkx as nx

from lattice.errors import LatticeError, some
from lattice.inputs.tables import TOTALS, Row, Table, as_float, heading, is_missing, is_number
from lattice.inputs.text import clean_name, likeness
from lattice.inputs.webs.link_lists import CONSUMER_WORDS, RESOURCE_WORDS
from lattice.limits import MAX_SPECIES

# Lines of a diet matrix that are bookkeeping.
_NO_SPECIES = {"import", "imports", "1_sum", *TOTALS}
_FLAGS = {"true": 1.0, "false": 0.0, "x": 1.0, "-": 0.0}


def read_matrix(table: Table, notes: list[str]) -> tuple[nx.DiGraph, bool] | None:
    """The links, and whether the corner named the roles. None if the table is no matrix."""
    rows = [row for row in table.rows if row.filled]
    if table.separator == " ":
        rows = [Row(row.line, [cell for cell in row.cells if cell]) for row in rows]
    while len(rows) > 1 and rows[0].filled == 1 and not _is_entry(rows[0].cell(0)):
        rows.pop(0)  # a title
    if not all(_is_entry(cell) for row in rows for cell in row.cells):
        margin = min(next(n for n, cell in enumerate(row.cells) if cell) for row in rows)
        rows = [Row(row.line, row.cells[margin:]) for row in rows]
    width = max(max(n for n, cell in enumerate(row.cells) if cell) + 1 for row in rows)
    if max(width, len(rows)) > MAX_SPECIES + 5 and width > 3:
        raise LatticeError(f"{table.path} is past the limit of {MAX_SPECIES:,} species.")
    first, *body = rows
    if all(_is_entry(cell) for row in rows for cell in row.cells) and not _is_numbered(rows):
        return (
            _bare(table, rows, [f"s{n + 1}" for n in range(width)])
            if _is_flags(rows, width)
            else None
        )
    entries = [cell for row in body for cell in row.cells[1:] if cell]
    if not entries or sum(map(_is_entry, entries)) < 0.8 * len(entries):
        return None
    if _is_flags(body, width) and first.filled == width and not _is_numbered(rows):
        notes.append(
            f"{table.path.name}: the rows have no names, and were taken in the columns' order."
        )
        return _bare(table, body, _names(table, first, first.cells[:width]))
    if all(len(row.cells) == len(first.cells) + 1 for row in body):  # as R writes it
        first = Row(first.line, ["", *first.cells])
    return _labelled(table, first, body, notes) if first.filled > 1 else None


def _is_entry(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or cell.casefold() in _FLAGS


def _is_numbered(rows: list[Row]) -> bool:
    """Whether the species go by numbers: an empty corner, and no name twice along either edge."""
    edges = ([cell for cell in rows[0].cells if cell], [row.cell(0) for row in rows[1:]])
    distinct = all(len(set(names)) == len(names) > 1 and all(names) for names in edges)
    return distinct and (not rows[0].cell(0) or not set(edges[1]) <= {"0", "1"})


def _is_flags(rows: list[Row], width: int) -> bool:
    """Whether the rows are a square of entries. A pair of numbers is rather a link."""
    cells = [cell for row in rows for cell in row.cells]
    pairs = width == 2 and not set(cells) <= {"0", "1", ""}
    return len(rows) == width and all(map(_is_entry, cells)) and not pairs


def _is_link(table: Table, row: Row, cell: str) -> bool:
    if not _is_entry(cell):
        raise table.fault(row, f"{cell!r} is not a number. A matrix has 0 for no link, else 1.")
    value = 0.0 if is_missing(cell) else _FLAGS.get(cell.casefold())
    if (value := as_float(cell) if value is None else value) < 0:
        raise table.fault(row, f"{cell} is negative. A matrix has 0 for no link, else 1.")
    return value > 0


def _bare(table: Table, rows: list[Row], names: list[str]) -> tuple[nx.DiGraph, bool]:
    for row in rows:
        if len(row.cells) < len(names):
            raise table.fault(row, f"{len(row.cells)} cells, where another has {len(names)}.")
    web = nx.empty_graph(names, nx.DiGraph)
    for tail, row in zip(names, rows, strict=True):
        cells = zip(names, row.cells, strict=False)
        web.add_edges_from((tail, head) for head, cell in cells if _is_link(table, row, cell))
    return web, False


def _names(table: Table, row: Row, cells: list[str]) -> list[str]:
    names = [clean_name(cell) for cell in cells]
    if twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise table.fault(row, f"{twice[0]!r} comes twice along one side of the matrix. Keep one.")
    return names


def _labelled(
    table: Table, header: Row, body: list[Row], notes: list[str]
) -> tuple[nx.DiGraph, bool]:
    tails = _names(table, body[-1], [row.cell(0) for row in body])
    heads = _as_in_rows(table, _names(table, header, header.cells[1:]), tails, notes)
    while len(body) > 1 and body[-1].filled == 1 and tails[-1] and tails[-1] not in heads:
        notes.append(f"{table.path.name}: left out {tails.pop()!r}, with no entries or column.")
        body = body[:-1]
    if not set(tails) & set(heads):
        if [head.lstrip("VX") for head in heads] == [str(n + 1) for n in range(len(tails))]:
            raise table.fault(header, "the columns have numbers. Give them the rows' names.")
        notes.append(f"{table.path.name}: no species has both a row and a column.")
    if dropped := [name for name in dict.fromkeys(tails + heads) if heading(name) in _NO_SPECIES]:
        notes.append(f"{table.path.name}: left out what is no species: {some(dropped)}.")
    web = nx.empty_graph([name for name in tails + heads if name], nx.DiGraph)
    for tail, row in zip(tails, body, strict=True):
        for column, cell in enumerate(row.cells[1:] if tail not in dropped else []):
            head = heads[column] if column < len(heads) else ""
            if cell and head not in dropped and _is_link(table, row, cell):
                if not (tail and head):
                    raise table.fault(row, f"the entry {cell!r} has no name for its row or column.")
                web.add_edge(tail, head)
    web.remove_nodes_from(dropped)
    words = [word.removesuffix("s") for word in re.findall("[a-z]+", header.cell(0).casefold())]
    words = [word for word in words if word not in ("specie", "taxon", "taxa", "name")]
    roles = [word for word in words if word in RESOURCE_WORDS[:2] + CONSUMER_WORDS[:2]]
    named = 0 < len(roles) == len(words)  # as in "prey / predator", but not in a title
    return web.reverse() if named and roles[0] in CONSUMER_WORDS else web, named


def _as_in_rows(table: Table, heads: list[str], tails: list[str], notes: list[str]) -> list[str]:
    """Spell the columns as the rows do. R puts points in place of spaces, and X before digits."""
    unmatched = set(tails) - set(heads)
    alike = Counter(map(likeness, unmatched))
    spelling = {likeness(name): name for name in unmatched if alike[likeness(name)] == 1}
    changed = {}
    for name in heads:
        key = likeness(re.sub(r"^[XV](?=\d)", "", name))
        if (
            name
            and name not in tails
            and (row := spelling.pop(likeness(name), spelling.pop(key, "")))
        ):
            changed[name] = row
    if changed:
        pairs = some([f"{column!r} as {row!r}" for column, row in changed.items()], 3)
        notes.append(f"{table.path.name}: columns were read under their rows' spelling: {pairs}.")
    return [changed.get(name, name) for name in heads]
