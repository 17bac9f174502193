import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def in_qgis():
    """Its Python is the system's, which must not see ours. It runs far from UTC."""
    python = "/usr/bin/python3"
    environment = {"QT_QPA_PLATFORM": "offscreen", "TZ": "America/Vancouver", "PATH": os.defpath}
    probe = [python, "-c", "import qgis"]
    if (
        sys.platform != "linux"
        or not shutil.which(python)
        or subprocess.run(probe, env=environment, capture_output=True).returncode
    ):
        pytest.skip("QGIS is not installed")

    def look(*jobs):
        done = subprocess.run(
            [python, Path(__file__).with_name("in_qgis.py")],
            input=json.dumps(jobs),
            env=environment | {"HOME": str(Path.cwd()), "LANG": "C.UTF-8"},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return look
