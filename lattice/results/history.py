"""When a result was written, and by which versions."""

import json
import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version

from lattice.version import __version__

_LIBRARIES = ("numba", "llvmlite", "numpy", "xarray", "netCDF4", "rasterio", "pyproj")


@cache
def versions() -> str:
    """Those of this package and of the libraries that shape a result, as JSON."""
    base = {"trophic-lattice": __version__, "python": platform.python_version()}
    return json.dumps(base | {name: version(name) for name in _LIBRARIES})


def history(verb: str = "simulated") -> str:
    """A line for CF's `history` attribute."""
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {verb} by trophic-lattice {__version__}"
