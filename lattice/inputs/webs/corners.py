"""What the corner of a matrix, or a title above it, says about who eats whom."""

import re

from lattice.inputs.tables import Row

_EATS = {"consumer": True, "predator": True, "eater": True, "resource": False, "prey": False}
_IN_ROWS = {"row": True, "↓": True, "column": False, "col": False, "→": False}
_FILLERS = ("specie", "taxon", "taxa", "name")


def consumers_in_rows(corner: list[str], titles: list[Row]) -> bool | None:
    """None if nothing says. `corner` has the cells above the rows' names."""
    texts = [" / ".join(corner), *(" / ".join(filter(None, row.cells)) for row in titles[::-1])]
    for text in texts:
        if len(said := _with_sides(text)) == 1:
            return said.pop()
    for row in titles[::-1]:  # one word above the columns
        if not row.cell(0) and len(roles := _bare_roles(" ".join(row.cells))) == 1:
            return not roles[0]
    return next(iter(_bare_roles(texts[0])), None)


def _words(text: str) -> list[str]:
    return [word.removesuffix("s") for word in re.findall("[a-z]+|[↓→]", text.casefold())]


def _bare_roles(text: str) -> list[bool]:
    """As in "prey / predator", whose first word names the rows, but not in a sentence."""
    words = [word for word in _words(text) if word not in (*_FILLERS, "→")]
    return [_EATS[word] for word in words] if set(words) <= set(_EATS) else []


def _with_sides(text: str) -> set[bool]:
    """What phrases such as "predators in rows" or "rows = prey" come to."""
    if found := re.search(r"(?i)\b(row|col)\w* (eats?|(?:is |are )?eaten by) (row|col)", text):
        return {(found[1].lower() == "row") == ("eaten" not in found[2].lower())}
    if re.fullmatch(r"[\w ]+→[\w ]+", text) and "↓" not in text:
        return set()  # "prey → predator" points along a link, and not along a row
    for clauses in (re.split(r"[/\\;,.|]| x | and ", text), [text]):
        said = set()
        for words in map(_words, clauses):
            roles = [_EATS[word] for word in words if word in _EATS]
            sides = [_IN_ROWS[word] for word in words if word in _IN_ROWS]
            if len(roles) == len(sides):
                said |= {eats == in_rows for eats, in_rows in zip(roles, sides, strict=True)}
        if said:
            return said
    return set()
