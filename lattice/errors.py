"""How a user's mistakes are reported."""

import difflib
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import SupportsInt

_MOST_CHOICES = 30  # that a message lists
# The fewest letters in which one slip, and two, are taken for an accident.
_LETTERS_FOR_ONE_SLIP = 4
_LETTERS_FOR_TWO_SLIPS = 10
_LETTERS_FOR_TWO_SLIPS_IN_A_WORD = 7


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
    counts = {choice: slips_between(word, choice) for choice in choices}
    slips = {choice: count for choice, count in counts.items() if count >= 0}
    fewest = min(slips.values(), default=0)
    best = [choice for choice, count in slips.items() if count == fewest]
    return best[0] if len(best) == 1 else None


def slips_between(one: str, other: str) -> int:
    """How many letters are missed, added, mistyped or swapped, or -1 if that is no accident.

    Case and punctuation count for nothing. Three letters may have a swap, four any one slip, and
    ten letters two. Numbers and short words tell things apart, as in `s12` or `depth_min`.
    """
    from rapidfuzz.distance import OSA

    words, other_words = name_parts(one), name_parts(other)
    letters, other_letters = "".join(words), "".join(other_words)
    slips = OSA.distance(letters, other_letters)
    if slips == 0:
        return 0
    if _numbers(words) != _numbers(other_words):
        return -1
    if slips == 1 and len(letters) == 3 and sorted(letters) == sorted(other_letters):
        return 1  # a swap
    if slips > _most_slips(letters, other_letters, _LETTERS_FOR_TWO_SLIPS):
        return -1
    if _adds_words(words, other_words):
        return -1
    if len(words) == len(other_words):
        for pair in zip(words, other_words, strict=True):
            if OSA.distance(*pair) > _most_slips(*pair, _LETTERS_FOR_TWO_SLIPS_IN_A_WORD):
                return -1
    return slips


def name_parts(text: str) -> list[str]:
    """The runs of letters, the runs of digits and the signs of size, in lower case."""
    return re.findall(r"[^\W\d_]+|\d+|[<>≤≥+]", text.casefold())


def _numbers(words: list[str]) -> list[str]:
    return [word for word in words if not word.isalpha()]


def _adds_words(words: list[str], other_words: list[str]) -> bool:
    """Whether one name is the other with further words at an end, as `body_mass_kg` is."""
    short, long = sorted((words, other_words), key=len)
    return len(short) < len(long) and short in (long[: len(short)], long[-len(short) :])


def _most_slips(one: str, other: str, letters_for_two: int) -> int:
    """How many slips between two spellings may be an accident, going by the longer."""
    length = max(len(one), len(other))
    if length >= letters_for_two:
        return 2
    return 1 if length >= _LETTERS_FOR_ONE_SLIP else 0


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


_ignored: ContextVar[tuple[type[Warning], ...]] = ContextVar("ignored", default=())


class _ByThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return issubclass(category, _ignored.get())


class _Ignored(Warning, metaclass=_ByThread):
    """To a filter of warnings, this is whatever the thread that warns is `ignoring`."""


@contextmanager
def ignoring(category: type[Warning] = Warning) -> Iterator[None]:
    """Hide a library's warnings within the block, and in this thread alone.

    `warnings.catch_warnings` would hide other threads' notes too, and for good if two overlap.
    """
    warnings.simplefilter("ignore", _Ignored)
    token = _ignored.set((*_ignored.get(), category))
    try:
        yield
    finally:
        _ignored.reset(token)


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
