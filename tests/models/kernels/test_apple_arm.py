"""The vector lanes compile for Apple's Arm. `tests/apple_arm.py` tries every kernel."""

import math
import os
import re

import numba
import numpy as np
import pytest

from models.kernels import accessor, elementary, lanes
from models.kernels.jit import kernel
from models.members import Lineup
from models.numbers import by_lane
from tests import apple_arm

MODULE = "tests.models.kernels.test_apple_arm"
TABLE, NUMBERS, ROW = numba.float64[:, ::1], numba.uint32[:, ::1], numba.uint32[::1]


@kernel
def every_operation(table, numbers, columns, by_lane, seeds):
    x, y = lanes.load(table, 0, 0), lanes.gather(table, 1, columns)
    mask = (x < y) & ~(x >= 2.0) | (x > 3.0) & (y <= 1.0)
    z = lanes.where(mask, lanes.floor(x) - abs(y), lanes.sqrt(x) / -y)
    z = lanes.fused(lanes.minimum(x, z), lanes.maximum(y, z), lanes.full(table[2, 0]))
    bits = (lanes.as_bits(z) * lanes.lane_numbers() ^ lanes.as_bits(y) << 3) >> 2
    z = lanes.running_sums(lanes.as_reals(bits), y)
    z = elementary.exp(z) + elementary.log(x) + elementary.log1p(y)
    z += accessor.for_pack(by_lane, 16)[1] + accessor.for_lane(by_lane, 16, 3)[0]
    z += accessor.anywhere(x > 0.0) + 1.0 * accessor.in_lane(accessor.for_pack(seeds, 0), 2)
    lanes.prefetch(table, 3, 0)
    lanes.store(table, 3, 0, z)
    lanes.store_uncached(table, 4, 0, z)
    lanes.store_where(table, 5, 0, z, mask)
    lanes.scatter(table, 6, columns, z)
    lanes.scatter_where(table, 7, columns, z, mask)
    lanes.transpose(table, 8, 0, 256)
    listed = lanes.list_lanes(numbers, 0, 0, 0, mask)
    return listed + lanes.count_lanes(mask) + lanes.any_lane(x < z) + lanes.sum_lanes(z)


@kernel
def with_another_library(x):
    return math.cosh(x)


def test_only_the_lanes_write_instructions_and_each_of_theirs_is_tried():
    writing = {
        path.name
        for package in ("lattice", "models")
        for path in (apple_arm.ROOT / package).rglob("*.py")
        if re.search(
            r"import.*\b(intrinsic|llvmlite|ctypes)|from llvmlite", path.read_text("utf-8")
        )
    }
    assert writing == {"lanes.py", "accessor.py", "pipeline.py"}
    home = apple_arm.ROOT / "models/kernels"
    source = "".join((home / name).read_text("utf-8") for name in writing)
    operations = set(re.findall(r"^([a-z]\w+)(?:: Any)? = ", source, re.M))
    assert {"fused", "transpose"} < operations <= set(every_operation.py_func.__code__.co_names)


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="llvmlite writes no object file of Apple's there")
def test_they_come_to_machine_code_and_a_symbol_that_is_not_vouched_for_is_named(capfd):
    in_lanes = [by_lane(values, Lineup(1, 1)) for values in (np.ones((1, 2)), np.ones(1, "u8"))]
    calls = [
        (MODULE, "every_operation", (TABLE, NUMBERS, ROW, *map(numba.typeof, in_lanes))),
        (MODULE, "with_another_library", (numba.float64,)),
    ]
    assert apple_arm.check(calls) == 1
    fault, result = capfd.readouterr().out.splitlines()
    assert fault == f"{MODULE}.with_another_library needs cosh"
    assert result.startswith("2 kernels in 2 forms came to")
