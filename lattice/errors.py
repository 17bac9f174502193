"""How a user's mistakes are reported."""

import difflib
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import SupportsInt

_MOST_CHOICES = 30  # that a message lists


class LatticeError(ValueError):
    """A mistake in the input, which you can mend. It is a kind of `ValueError`.

    Args:
        *faults: the messages.

    Attributes:
        faults: a list with one message for each mistake that was found.

    Examples:
        >>> try:
        ...     lattice.Scenario(steps=10, web={"chain": 2}, landscape={"capasity": 100})
        ... except lattice.LatticeError as error:
        ...     print(error.faults[0])
        landscape.capasity is not a key. Did you mean 'capacity'?
    """

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = list(faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)


class LatticeWarning(UserWarning):
    """A note of something that was done to the input, or left undone. It stops nothing.

    Once you have read them, `warnings.simplefilter("ignore", lattice.LatticeWarning)` hides them.

    Examples:
        Collect the notes of a call:

        >>> import warnings
        >>> from pathlib import Path
        >>> _ = Path("pond.csv").write_text("resource,consumer\\nalgae,snail\\nImport,snail")
        >>> with warnings.catch_warnings(record=True) as notes:
        ...     warnings.simplefilter("always", lattice.LatticeWarning)
        ...     web = lattice.read_web("pond.csv")
        >>> print(notes[0].message)
        pond.csv: left out what is no species: Import.
    """


@contextmanager
def model_faults() -> Iterator[None]:
    """Raise what a model refuses in the block as a `LatticeError`."""
    from models.errors import ModelError

    try:
        yield
    except ModelError as error:
        raise LatticeError(*error.args) from None


class Findings:
    """Collects faults, so that all are reported at once, and notes, which stop nothing."""

    def __init__(self) -> None:
        self.faults: list[str] = []
        self.notes: list[str] = []

    @contextmanager
    def about(self, subject: str = "") -> Iterator[None]:
        """Note a `LatticeError` of the block as a fault of `subject`, and carry on after it."""
        try:
            with model_faults():
                yield
        except LatticeError as error:
            self.faults += [f"{subject}: {fault}" if subject else fault for fault in error.faults]

    def raise_faults(self, source: object = None) -> None:
        """Raise what was found, if anything, as faults of the file `source`."""
        if self.faults:
            faults = dict.fromkeys(self.faults)
            raise LatticeError(*(f"{source}: {fault}" if source else fault for fault in faults))


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The one choice for which `word` is likely a slip of the fingers.

    A word that only resembles another, as `biomass` does `body_mass`, means something else.
    """
    slips = {choice: count for choice in choices if (count := slips_between(word, choice)) >= 0}
    fewest = min(slips.values(), default=0)
    best = [choice for choice, count in slips.items() if count == fewest]
    return best[0] if len(best) == 1 else None


def slips_between(one: str, other: str) -> int:
    """How many letters are missed, added, mistyped or swapped, or -1 if that is no accident.

    Case and punctuation count for nothing. Three letters may have a swap, four any one slip, and
    ten letters two. Numbers and short words tell things apart, as in `s12` or `depth_min`.
    """
    words = [re.findall(r"[^\W\d_]+|\d+", text.casefold()) for text in (one, other)]
    first, second = ("".join(own) for own in words)
    if first == second:
        return 0
    longest = max(len(first), len(second))
    if longest == 3 and first in (second[1::-1] + second[2:], second[:1] + second[:0:-1]):
        return 1
    most = (longest >= 4) + (longest >= 10)
    numbers = [[word for word in own if word.isdecimal()] for own in words]
    if abs(len(first) - len(second)) > most or numbers[0] != numbers[1]:
        return -1
    short, long = sorted(words, key=len)
    if len(short) < len(long) and short in (long[: len(short)], long[-len(short) :]):
        return -1  # a further word, as in `body_mass_kg`
    if len(words[0]) == len(words[1]):
        for a, b in zip(*words, strict=True):
            length = max(len(a), len(b))
            if not _within(a, b, (length >= 4) + (length >= 7)):
                return -1
    return next((count for count in range(1, most + 1) if _within(first, second, count)), -1)


def _within(one: str, other: str, slips: int) -> bool:
    if one == other or not slips:
        return one == other
    while one[:1] == other[:1]:
        one, other = one[1:], other[1:]
    rests = [(one[1:], other), (one, other[1:]), (one[1:], other[1:])]
    rests += [(one[2:], other[2:])] * (one[:2] == other[1::-1])
    return any(_within(*rest, slips - 1) for rest in rests)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice for which a word is a slip, or else lists them."""
    choices = list(choices)
    if close := nearest(word, choices):
        return f"Did you mean {close!r}?"
    if len(choices) > _MOST_CHOICES:
        alike = difflib.get_close_matches(word, choices, n=12, cutoff=0)
        return f"Choose from {', '.join(sorted(alike))} and {len(choices) - len(alike):,} more."
    return f"Choose from {', '.join(choices)}." if choices else "There are none."


def require_known(names: Iterable[str], known: Collection[str], lacks: str) -> None:
    """Refuse the first unknown name. `lacks` begins the message, as in "the web has no species"."""
    if unknown := set(names).difference(known):  # which need not copy a table of them
        raise LatticeError(f"{lacks} {min(unknown)!r}. {suggest(min(unknown), known)}")


def warn_of(notes: Iterable[str], stacklevel: int) -> None:
    """Give each note as a warning. `stacklevel` counts from the caller, as in `warnings.warn`."""
    for note in notes:
        warnings.warn(note, LatticeWarning, stacklevel=stacklevel + 1)


def some(names: Sequence[str], most: int = 8) -> str:
    """List names, cutting a long list short."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(number: SupportsInt, noun: str) -> str:
    """For example '1 site' or '1,200 sites'."""
    return f"{int(number):,} {noun}" + ("" if number == 1 else "s")


def about_some(names: Sequence[str], text: str, most: int = 8) -> list[str]:
    """A note with the names in place of its {}, or none if there are no names."""
    return [text.format(some(names, most))] if names else []
