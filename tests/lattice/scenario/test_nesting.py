"""Keys that are nested too deeply, and numbers that are too long, get a message."""

import pytest

import lattice
from lattice.limits import MAX_NESTING
from tests.helpers import cli, run, scenario, write

HEAD = "steps = 0\n[web]\nchain = 2\n[landscape]\nshape = [2, 2]\n"
DEEP, LARGE = f"past the limit of {MAX_NESTING} levels", "a number is past the limit"
VALUES = [("[" * 2000 + "]" * 2000, DEEP), ("9" * 5000, LARGE), ("9" * 400, LARGE)]


@pytest.mark.parametrize(("value", "message"), VALUES, ids=["lists", "digits", "no float"])
def test_in_a_file_and_on_the_command_line(value, message):
    with pytest.raises(lattice.LatticeError, match=f"deep.toml: .*{message}"):
        lattice.simulate(write("deep.toml", f"{HEAD}capacity = {value}"))
    done = cli("check", write("plain.toml", HEAD), "--set", f"landscape.capacity={value}")
    assert done.exit_code != 0
    assert message in done.output


def test_in_a_path_of_keys_and_in_a_table_that_holds_itself():
    path = "capacity" + ".times" * 400
    with pytest.raises(lattice.LatticeError, match=DEEP):
        lattice.simulate(write("deep.toml", f"{HEAD}{path} = 1"))
    with pytest.raises(lattice.LatticeError, match=DEEP):
        lattice.simulate(scenario(), overrides={f"landscape.{path}": 1})
    field = {"value": 1}
    field["times"] = field
    with pytest.raises(lattice.LatticeError, match=DEEP):
        run(landscape={"capacity": field})


def test_up_to_the_limit_all_factors_count():
    field = 1
    for _ in range(MAX_NESTING - 2):
        field = {"value": 2, "times": field}
    result = run(steps=0, landscape={"shape": [1, 1], "environment": field})
    assert result.environment.item() == 2 ** (MAX_NESTING - 2)
