"""Why runs go one by one, and not in batches."""

from enum import StrEnum

from lattice.errors import counted

#: A larger run has little to gain, since its own sites fill the lanes.
MOST_POPULATIONS = 16_000


class Reason(StrEnum):
    PROCESSES = "each has its own processes"
    KEPT = 'each writes its own files. With keep = "summary", small runs go many at a time'
    LARGE = f"each has over {MOST_POPULATIONS:,} populations, and would gain little in a batch"
    UNLIKE = "too few share their grid, steps, species, links and kinds of keys"
    FAULTS = "their batch met a fault, which each has to find alone"
    SPREAD = "they are long, and too few to give every worker a batch"
    REST = "they would not fill a batch"


def one_by_one(count: int, reason: Reason) -> str:
    """The line that tells the user."""
    return f"{counted(count, 'run')} will go one by one: {reason}."
