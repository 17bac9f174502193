"""The values that `[sweep.sample]` gives its keys."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.errors import Findings, LatticeError
from lattice.scenario.explain import key_path
from lattice.scenario.paths import path_of
from lattice.scenario.sweep_keys import SampleSettings
from lattice.world.fields.field import random_for
from models.state import Floats

SAMPLE = "sample"
TABLE = "table"  #: the method of samples that are given
SCALES = ("log", "whole")


class Range(NamedTuple):
    """The values of one key, which are equally likely on its scale."""

    low: float
    high: float
    scale: Literal["linear", "log", "whole"]

    def at(self, shares: Any) -> NDArray:
        """The values that lie so far from the low end to the high one."""
        shares = np.asarray(shares, float)
        if self.scale == "whole":
            values = np.floor(self.low + shares * (self.high - self.low + 1))
            return np.minimum(values, self.high).astype(np.int64)
        if self.scale == "log":
            return np.clip(self.low * (self.high / self.low) ** shares, self.low, self.high)
        return np.clip(self.low + shares * (self.high - self.low), self.low, self.high)

    def share_of(self, values: Any) -> Floats:
        """How far some values lie from the low end to the high one."""
        if self.scale == "log":
            return np.log(np.divide(values, self.low)) / math.log(self.high / self.low)
        return np.subtract(values, self.low) / (self.high - self.low)

    @property
    def written(self) -> Any:
        """The range as a scenario has it."""
        ends = [self.low, self.high]
        return ends if self.scale == "linear" else {self.scale: ends}


@dataclass(frozen=True)
class Design:
    """How the samples are spread over the ranges.

    Sobol's come in blocks: a point A, a point B, and A with each key in turn taken from B. A larger
    `count` adds blocks and changes none.
    """

    method: str
    count: int
    ranges: dict[str, Range]

    @property
    def block(self) -> int:
        """How many samples belong together."""
        return len(self.ranges) + 2 if self.method == "sobol" else 1

    @property
    def size(self) -> int:
        """How many samples there are."""
        return self.count * self.block

    @property
    def written(self) -> dict[str, Any]:
        """The design as a scenario has it."""
        ranges = {key: span.written for key, span in self.ranges.items()}
        return {"method": self.method, "count": self.count, "ranges": ranges}

    def at(self, share: float) -> dict[str, Any]:
        """Each key so far along its range."""
        return {key: span.at(share).item() for key, span in self.ranges.items()}

    def draw(self, seed: int) -> dict[str, NDArray]:
        """Each key's value in each sample."""
        from scipy.stats import qmc

        keys = len(self.ranges)
        random = np.random.default_rng(_entropy(seed))
        if self.method == "latin":
            shares = qmc.LatinHypercube(keys, seed=random).random(self.count)
        else:
            a, b = np.hsplit(qmc.Sobol(2 * keys, seed=random).random(self.count), 2)
            from_b = np.vstack([np.zeros(keys), np.ones(keys), np.eye(keys)])
            shares = np.where(from_b, b[:, None], a[:, None]).reshape(-1, keys)
        columns = zip(self.ranges.items(), shares.T, strict=True)
        return {key: span.at(column) for (key, span), column in columns}

    def luck_of(self, samples: NDArray[np.intp]) -> NDArray[np.intp]:
        """The sample whose seed each of some has.

        Chance is then one more input, which Sobol's crossings keep from A. So it counts in no
        key's index, except where the two interact.
        """
        places = samples % self.block
        return np.where(places == 1, samples, samples - places)

    def coordinates(self, samples: Mapping[str, NDArray]) -> dict[str, Any]:
        """A summary's coordinates. The design goes with them into all that is made from it."""
        attributes = {"long_name": "number of the sample", "design": json.dumps(self.written)}
        keys = {name_of(key): (SAMPLE, values) for key, values in samples.items()}
        return {SAMPLE: (SAMPLE, np.arange(self.size), attributes), **keys}


def _entropy(seed: int) -> int:
    return int(random_for(seed, "sweep.sample").integers(2**63))


def name_of(key: str) -> str:
    """A key as a summary has it, since NetCDF allows no slash, and no quote or space at first."""
    if not key[:1].isalnum() or key != key.strip():
        key = key_path(tuple(part if isinstance(part, str) else part - 1 for part in path_of(key)))
    return key.replace("/", "_")


def make_design(
    settings: SampleSettings, ranges: Iterable[tuple[str, Any]], findings: Findings
) -> Design:
    """A design from the ranges as they are written, by their whole keys."""
    checked = {}
    for key, written in ranges:
        with findings.about(f"sweep.sample.ranges: {key}"):
            checked[key] = _range(written)
    return Design(settings.method, settings.count, checked)


def design_of(data: xr.Dataset | xr.DataArray) -> Design:
    """The design of a summary, or of something that was worked out from one."""
    if SAMPLE not in data.dims or "design" not in data[SAMPLE].attrs:
        raise LatticeError("This needs the samples of a sweep that has a [sweep.sample] table.")
    written = json.loads(data[SAMPLE].attrs["design"])
    ranges = {name_of(key): _range(span) for key, span in written["ranges"].items()}
    return Design(written["method"], written["count"], ranges)


def sampled_keys(summary: xr.Dataset) -> list[str]:
    """The names of a summary's sampled keys, if it has any."""
    return list(design_of(summary).ranges) if SAMPLE in summary.dims else []


def _range(written: Any) -> Range:
    scale: Any = "linear"
    if isinstance(written, dict) and len(written) == 1 and next(iter(written)) in SCALES:
        ((scale, written),) = written.items()
    ends = written.tolist() if isinstance(written, np.ndarray) else written
    is_pair = isinstance(ends, list) and len(ends) == 2
    if not (is_pair and all(type(end) in (int, float) and math.isfinite(end) for end in ends)):
        raise LatticeError(
            "write its two ends, as [0.1, 0.5], { log = [1, 50] } or { whole = [5, 30] }."
        )
    if not ends[0] < ends[1]:
        raise LatticeError(f"{ends}: the low end comes first, and the two must differ.")
    if scale == "log" and ends[0] <= 0:
        raise LatticeError(f"{ends}: the ends of a `log` range must be above 0.")
    if scale == "whole" and any(end % 1 for end in ends):
        raise LatticeError(f"{ends}: the ends of a `whole` range must be whole numbers.")
    return Range(ends[0], ends[1], scale)
