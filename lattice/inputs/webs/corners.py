"""What the corner of a matrix, or a caption above it, says about who eats whom."""

import re

from lattice.inputs.tables import Row

_ROLE = r"\b(consumer|predator|pred|eater|resource|prey)s?\b"
_SIDE = r"(?:\b(row|col)(?:umn)?s?\b|([↓→]))"
_FILLER = r"\b(species|taxon|taxa|names?|vs|x)\b"
# Only these. A sentence such as "each column lists the prey" means the opposite of what it seems.
_ROLE_THEN_SIDE = re.compile(
    rf"{_ROLE}(?: species)?\s*(?:(?:are |is )?(?:in|as|on|along) (?:the )?|[=:(]\s*|(?=[↓→]))"
    rf"{_SIDE}(?!\s*[=:])"
)
_SIDE_THEN_ROLE = re.compile(rf"{_SIDE}\s*(?:[=:(]|are|is)\s*(?:the )?{_ROLE}(?! (of|prop|perc))")
_VERB = re.compile(
    rf"{_SIDE} (?:species )?(eats?|consumes?|(?:is |are )?eaten by) (?:\w+ in )?{_SIDE}"
)


def bare_roles(text: str) -> list[bool]:
    """For each word of a text such as "prey / predator", whether it is the consumer."""
    text = re.sub(_FILLER, " ", text.casefold().replace("_", " "))
    roles = [_eats(role) for role in re.findall(_ROLE, text)]
    return [] if re.search("[a-z]", re.sub(_ROLE, "", text)) else roles


def consumers_in_rows(
    source: str, corner: list[str], captions: list[Row], notes: list[str]
) -> bool | None:
    """None if nothing says. `corner` has the cells above the rows' names."""
    in_corner = " / ".join(filter(None, corner))
    texts = [" ".join(filter(None, row.cells)) for row in captions[::-1]]
    answers = [(text, _with_sides(text.casefold())) for text in (in_corner, *texts)]
    for text, row in zip(texts, captions[::-1], strict=True):  # one word above the columns
        if not row.cell(0) and len(roles := set(bare_roles(text))) == 1:
            answers.append((text, not roles.pop()))
    answers.append((in_corner, next(iter(bare_roles(in_corner)), None)))
    for text, answer in answers:
        if answer is not None:
            notes += [
                f"{source}: going by {text[:80]!r}, the rows are the consumers. If they are not, "
                "change those words."
            ] * answer
            return answer
    sided = [text for text in texts if re.search(_SIDE, text.casefold())]
    named = [in_corner] if len(in_corner.split()) <= 6 else []  # longer ones are titles
    for text in named + sided:
        if re.search(_ROLE, text.casefold().replace("_", " ")):
            notes.append(f"{source}: {text[:80]!r} was not understood, so `direction` decides.")
    return None


def _eats(role: str) -> bool:
    return role not in ("resource", "prey")


def _with_sides(text: str) -> bool | None:
    """What phrases such as "predators in rows" or "rows = prey" come to, if they agree."""
    if "↓" not in text:
        text = re.sub(r"→(?=\s*\w)", "/", text)  # in "prey → predator" it points along a link
    said = {(row == "row") == ("eaten" not in verb) for row, _, verb, *_ in _VERB.findall(text)}
    pairs = _ROLE_THEN_SIDE.findall(text)
    pairs += [(role, word, arrow) for word, arrow, role, _ in _SIDE_THEN_ROLE.findall(text)]
    said |= {_eats(role) == (word == "row" or arrow == "↓") for role, word, arrow in pairs}
    return said.pop() if len(said) == 1 else None
