"""What a world can be built without."""

import subprocess
import sys


def test_the_builder_of_worlds_does_not_import_numba():
    program = "import sys, lattice.world.building; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"
