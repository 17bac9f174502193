"""`python -m lattice` is the `lattice` command."""

import gc
import sys


def main() -> None:
    """Run the command. Imports make many objects that live to the end, so collect rarely."""
    gc.set_threshold(1_000_000)
    if "sweep" not in sys.argv:
        # xarray imports Dask wherever it finds it, which is a fifth of a small run.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    from lattice.cli.app import app

    try:
        app(prog_name="lattice")
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
