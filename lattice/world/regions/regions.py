"""Regions as shares of the space's cells, and then of a landscape's sites."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lattice.errors import LatticeError, about_some, some, suggest
from lattice.inputs.maps.coverage import Covered
from lattice.inputs.text import clean_name, spelling
from lattice.limits import MAX_REGIONS, lack_of_memory
from lattice.scenario.digests import digest_of
from models.state import Floats

_SHARE_BYTES = 48  # a share and its cell's number, with their copies on the way


@dataclass(frozen=True, eq=False)
class Regions:
    """Parts of a space or a landscape, which may overlap."""

    names: list[str]
    shares: Any  #: a sparse matrix, as (region, cell) or (region, site)

    @classmethod
    def of(cls, names: list[str], parts: Iterable[Covered], cells: int) -> "Regions":
        """From what each covers of so many cells."""
        from scipy.sparse import csr_array

        kept, ends = [], [0]
        for part in parts:
            kept.append(part)
            ends.append(ends[-1] + len(part.cells))
            if lack := lack_of_memory(ends[-1] * _SHARE_BYTES):
                raise LatticeError(f"its regions need over {lack}. Use fewer that overlap.")
        columns, shares = map(np.concatenate, zip(*kept, strict=True))
        return cls(names, csr_array((shares, columns, ends), (len(names), cells)))

    @classmethod
    def of_samples(cls, names: list[str], region: NDArray[np.intp]) -> "Regions":
        """From the region of each (cell, sample in it), which is −1 for none."""
        from scipy.sparse import csr_array

        cell, sample = np.nonzero(region >= 0)
        shape = (len(names), len(region))
        counts = csr_array((np.ones(len(cell)), (region[cell, sample], cell)), shape)
        counts.data /= region.shape[1]
        return cls(names, counts)

    def at(self, inside: NDArray[np.bool_]) -> "Regions":
        """The regions among the cells that are sites."""
        return Regions(self.names, self.shares[:, np.flatnonzero(inside)])

    @property
    def has_sites(self) -> NDArray[np.bool_]:
        """Whether each has a share of anything."""
        return np.diff(self.shares.indptr) > 0

    def only(self, kept: NDArray[np.bool_]) -> "Regions":
        """The regions that a mask keeps."""
        numbers = np.flatnonzero(kept)
        return Regions([self.names[number] for number in numbers], self.shares[numbers, :])

    def summed(self, amounts: Floats, weight: Floats | None) -> Floats:
        """From (species, site) to (region, species). A site counts by its share and its weight."""
        if amounts.ndim > 2:  # the members of a batch, which are small
            weighted = amounts if weight is None else amounts * weight
            sums = self.shares @ weighted.reshape(-1, amounts.shape[-1]).T
            return np.moveaxis(sums.reshape(-1, *amounts.shape[:-1]), 0, -2)
        rows = amounts if weight is None else (row * weight for row in amounts)
        return np.column_stack([self.shares @ row for row in rows])

    @cached_property
    def digest(self) -> str:
        """What differs if a name or a share does."""
        shares = self.shares
        arrays = (shares.indptr.astype("<i8"), shares.indices.astype("<i8"), shares.data.round(6))
        return digest_of([repr(self.names).encode(), *(array.tobytes() for array in arrays)])


def named(
    labels: Sequence[str], classes: Mapping[str, str] | None, remarks: list[str]
) -> tuple[list[str], NDArray[np.intp]]:
    """The names of the regions, and the number of each label's, or −1 if it has none.

    Without `classes`, each label that is not blank is a region.
    """
    present = dict.fromkeys(filter(None, labels))
    if classes is None:
        region_of = {label: label for label in present}
    else:
        region_of = {clean_name(label): clean_name(name) for label, name in classes.items()}
        found = {region_of[label] for label in present if label in region_of}
        lacking = [label for label in region_of if label not in present]
        for label in lacking:
            if region_of[label] not in found:
                raise LatticeError(
                    f"the region {region_of[label]!r} has no site, since nothing is of the class "
                    f"{label!r}. {suggest(label, present)} Or take it out of `classes`."
                )
        remarks += about_some(lacking, "nothing is of these `classes`: {}.")
    names = list(dict.fromkeys(region_of.values()))
    if not names:
        raise LatticeError("it names no region where the landscape lies.")
    if len(names) > MAX_REGIONS:
        raise LatticeError(
            f"its {len(names):,} regions ({some(names, 3)}) are past the limit of {MAX_REGIONS:,}. "
            "Use another `variable`, or keep or merge some with `classes`."
        )
    remarks += about_some(
        _spelt_alike(names), "these are spelt alike, and yet are separate regions: {}."
    )
    number = {name: place for place, name in enumerate(names)}
    return names, np.array([number.get(region_of.get(label, ""), -1) for label in labels], int)


def _spelt_alike(names: list[str]) -> list[str]:
    spellings = {name: spelling(unicodedata.normalize("NFKC", name)) for name in names}
    uses = Counter(spellings.values())
    return [name for name, spelt in spellings.items() if uses[spelt] > 1]
