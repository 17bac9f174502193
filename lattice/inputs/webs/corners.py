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
_MOST_CORNER_WORDS = 6  # a longer text is a title


def bare_roles(text: str) -> list[bool]:
    """For each word of a text such as "prey / predator", whether it is the consumer."""
    text = re.sub(_FILLER, " ", text.casefold().replace("_", " "))
    roles = [_eats(role) for role in re.findall(_ROLE, text)]
    return [] if re.search("[a-z]", re.sub(_ROLE, "", text)) else roles


def consumers_in_rows(
    source: str, corner: list[str], captions: list[Row], notes: list[str]
) -> bool | None:
    """Whether a matrix's words put the consumers in its rows. None if nothing says.

    `corner` has the cells above the rows' names.
    """
    in_corner = " / ".join(filter(None, corner))
    nearest_first = captions[::-1]
    texts = [" ".join(filter(None, row.cells)) for row in nearest_first]
    answers = [(text, _with_sides(text.casefold())) for text in (in_corner, *texts)]
    for text, row in zip(texts, nearest_first, strict=True):
        roles = set(bare_roles(text))
        if not row.cell(0) and len(roles) == 1:  # one word above the columns
            answers.append((text, not roles.pop()))
    if corner_roles := bare_roles(in_corner):
        answers.append((in_corner, corner_roles[0]))
    for text, answer in answers:
        if answer:
            notes.append(
                f"{source}: going by {text[:80]!r}, the rows are the consumers. If they are not, "
                "change those words."
            )
        if answer is not None:
            return answer
    sided = [text for text in texts if re.search(_SIDE, text.casefold())]
    named = [in_corner] if len(in_corner.split()) <= _MOST_CORNER_WORDS else []
    for text in named + sided:
        if re.search(_ROLE, text.casefold().replace("_", " ")):
            notes.append(f"{source}: {text[:80]!r} was not understood, so `direction` decides.")
    return None


def _eats(role: str) -> bool:
    return role not in ("resource", "prey")


def _with_sides(text: str) -> bool | None:
    """Whether phrases such as "predators in rows" or "rows = prey" put the consumers in the rows.

    None if there are no such phrases, or they disagree.
    """
    if "↓" not in text:
        text = re.sub(r"→(?=\s*\w)", "/", text)  # in "prey → predator" it points along a link
    answers = {
        (side == "row") == ("eaten" not in verb) for side, _, verb, *_ in _VERB.findall(text)
    }
    pairs = _ROLE_THEN_SIDE.findall(text)
    pairs += [(role, word, arrow) for word, arrow, role, _ in _SIDE_THEN_ROLE.findall(text)]
    answers |= {_eats(role) == (word == "row" or arrow == "↓") for role, word, arrow in pairs}
    return answers.pop() if len(answers) == 1 else None
