"""The values that `[sweep.sample]` gives its keys."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lattice.analysis.sites import ratio
from lattice.errors import LatticeError
from lattice.scenario.explain import key_path
from lattice.scenario.paths import named_link, path_of
from lattice.world.fields.field import random_for
from models.state import Floats

SAMPLE = "sample"
#: The methods of samples that are given, and of those that are drawn until they balance.
TABLE, BALANCED = "table", "balanced"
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


class Diet(NamedTuple):
    """Shares of a consumer's diet that keep their sum. Each is the scenario's, by its key."""

    exact: dict[str, float]  #: which are run as they are sampled
    flexible: dict[str, float]  #: which make up the rest, in proportion

    def rescaled(self, samples: Mapping[str, NDArray]) -> dict[str, NDArray]:
        """The flexible shares in each sample. A diet that cannot have its sum fails by itself."""
        shares = {key: samples.get(key, own) for key, own in self.flexible.items()}
        given_up = sum(own - samples[key] for key, own in self.exact.items())
        rest = np.maximum(sum(self.flexible.values()) + given_up, 0)
        factor = ratio(rest, sum(shares.values()), 0.0)
        return {key: share * factor for key, share in shares.items()}


@dataclass(frozen=True)
class Design:
    """How the samples are spread over the ranges.

    Sobol's come in blocks: a point A, a point B, and A with each key in turn taken from B. A larger
    `count` adds blocks and changes none. The ranges of a table are those that its values span.
    """

    method: str  #: "latin", "sobol", BALANCED or TABLE
    count: int
    ranges: dict[str, Range]
    diets: Sequence[Diet] = ()
    table: Mapping[str, NDArray] = field(default_factory=dict)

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
        """The design in the terms of a scenario."""
        ranges = {key: span.written for key, span in self.ranges.items()}
        return {"method": self.method, "count": self.count, "ranges": ranges}

    @property
    def typical(self) -> dict[str, Any]:
        """The keys in the middle of their ranges, or as a table's first row has them."""
        if not self.table:
            return self.at(0.5)
        return _first(self.with_whole_diets({key: v[:1] for key, v in self.table.items()}))

    def at(self, share: float) -> dict[str, Any]:
        """Each key so far along its range."""
        return _first(self.samples_at(np.full((1, len(self.ranges)), share)))

    def samples_at(self, shares: Floats) -> dict[str, NDArray]:
        """From how far along its range each key is, as (sample, key)."""
        columns = zip(self.ranges.items(), np.ascontiguousarray(shares.T), strict=True)
        return self.with_whole_diets({key: span.at(column) for (key, span), column in columns})

    def with_whole_diets(self, samples: Mapping[str, NDArray]) -> dict[str, NDArray]:
        """Some samples after their diets are rescaled, which may add keys."""
        whole = dict(samples)
        for diet in self.diets:
            whole |= diet.rescaled(samples)
        return whole

    def draw(self, seed: int) -> dict[str, NDArray]:
        """Each key's value in each sample, unless those have to be BALANCED."""
        if self.table:
            return self.with_whole_diets(self.table)
        from scipy.stats import qmc

        keys, random = len(self.ranges), random_numbers(seed)
        if self.method == "latin":
            return self.samples_at(qmc.LatinHypercube(keys, seed=random).random(self.count))
        a, b = np.hsplit(qmc.Sobol(2 * keys, seed=random).random(self.count), 2)
        from_b = np.vstack([np.zeros(keys), np.ones(keys), np.eye(keys)])
        return self.samples_at(np.where(from_b, b[:, None], a[:, None]).reshape(-1, keys))

    def luck_of(self, samples: NDArray[np.intp]) -> NDArray[np.intp]:
        """The sample whose seed each of some has.

        Chance is then one more input, which Sobol's crossings keep from A. So it counts in no
        key's index, except where the two interact.
        """
        places = samples % self.block
        return np.where(places == 1, samples, samples - places)

    def coordinates(self, samples: Mapping[str, NDArray]) -> dict[str, Any]:
        """A summary's coordinates. The design goes with them into all that is made from it."""
        written = self.written
        for key in self.ranges.keys() & {key for diet in self.diets for key in diet.flexible}:
            written["ranges"][key] = [samples[key].min().item(), samples[key].max().item()]
        attributes = {"long_name": "number of the sample", "design": json.dumps(written)}
        keys = {name_of(key): (SAMPLE, values) for key, values in samples.items()}
        return {SAMPLE: (SAMPLE, np.arange(self.size), attributes), **keys}


def random_numbers(seed: int) -> np.random.Generator:
    """Those from which a sweep's samples are drawn."""
    return np.random.default_rng(int(random_for(seed, "sweep.sample").integers(2**63)))


def _first(samples: Mapping[str, NDArray]) -> dict[str, Any]:
    return {key: values[0].item() for key, values in samples.items()}


def diet_of(key: str) -> str | None:
    """The consumer of whose diet a key is a share, if it names its link."""
    link = named_link(key)
    return link[1] if link and path_of(key)[2:] == ("diet",) else None


def name_of(key: str) -> str:
    """A key as a summary has it, since NetCDF allows no slash, and no quote or space at first."""
    if not key[:1].isalnum() or key != key.strip():
        key = key_path(tuple(part if isinstance(part, str) else part - 1 for part in path_of(key)))
    return key.replace("/", "_")


def design_of(data: xr.Dataset | xr.DataArray) -> Design:
    """The design of a summary, or of something that was worked out from one."""
    if SAMPLE not in data.dims or "design" not in data[SAMPLE].attrs:
        raise LatticeError("This needs the samples of a sweep that has a [sweep.sample] table.")
    written = json.loads(data[SAMPLE].attrs["design"])
    ranges = {}
    for key, span in written["ranges"].items():
        if isinstance(span, dict):
            ranges[name_of(key)] = range_of(span)
        else:  # whose ends may be the same, in a table
            ranges[name_of(key)] = Range(span[0], span[1], "linear")
    return Design(written["method"], written["count"], ranges)


def sampled_keys(summary: xr.Dataset) -> list[str]:
    """The names of a summary's sampled keys, and of the shares that are rescaled with those."""
    along_samples = (name for name, values in summary.variables.items() if values.dims == (SAMPLE,))
    return [str(name) for name in along_samples if name != SAMPLE]


def without_keys(summary: xr.Dataset) -> xr.Dataset:
    """For whatever has no use for the sampled keys. Hundreds of them slow xarray's every step."""
    return summary.drop_vars(sampled_keys(summary))


def range_of(written: Any) -> Range:
    """A range as a scenario has it."""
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
