"""The flows between pairs of patches, as a table."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lattice.export.tables import write_csv
from lattice.results.variables import FLOW, PAIR_ENDS


def count_flows(run: xr.Dataset, records: Sequence[int], most: int) -> int:
    """How many rows the table of some records has. Counting stops once they are over `most`."""
    rows = 0
    for record in records:
        rows += int(np.count_nonzero(run[FLOW].variable[record].to_numpy()))
        if rows > most:
            break
    return rows


def write_flows(run: xr.Dataset, records: Sequence[int], dates: Sequence[str], path: Path) -> None:
    """A row for each record, species and pair between which any of that species has moved."""
    tails, heads = (run[end].to_numpy() for end in PAIR_ENDS)
    species, steps = run["species"].to_numpy().tolist(), run["step"].to_numpy().tolist()

    def rows() -> Iterator[tuple[Any, ...]]:
        for record in records:
            for name, amounts in zip(species, run[FLOW].variable[record].to_numpy(), strict=True):
                used = np.flatnonzero(amounts)
                when = (repeat(steps[record]), repeat(dates[record]))
                ends = (tails[used], heads[used])
                yield from zip(*when, *ends, repeat(name), amounts[used].tolist())

    header = ["step", "time", "from", "to", "species", "amount"]
    write_csv(path, header, rows(), species + run["site"].to_numpy().tolist())
