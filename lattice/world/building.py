"""A scenario's world, in three moves: read, bind and review."""

import os
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lattice.errors import Findings
from lattice.results.dataset import earlier_seed
from lattice.scenario.loading import Loaded, Source, load
from lattice.world.binding import bind_world
from lattice.world.review.reviewing import reviewed
from lattice.world.size import Execution
from lattice.world.world import World


def build_world(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    folder: str | os.PathLike[str] | None = None,
    *,
    fallback_folder: Path | None = None,
    threads: int = 1,
    resume: bool = False,
    will_run: bool = True,
    one_of_many: bool = False,
    review: bool = True,
) -> World:
    """The world, or a `LatticeError` with every fault that was found.

    Binding asks for each input as it needs it. The worlds of one `Draft` share what has been read.

    The run will go to `folder`, else to the scenario's own, else to `fallback_folder`. Without a
    seed of its own it draws one, or with `resume` takes that of the folder's run. Without `review`,
    it may have only the notes on its inputs. `Execution` explains the other arguments.
    """
    findings = Findings()
    loaded = load(source, overrides or {}, findings)
    folder = output_folder(loaded, folder, fallback_folder)
    seed = loaded.scenario.seed
    if seed is None and resume and folder:
        seed = earlier_seed(folder)
    if seed is None:
        seed = secrets.randbits(63)
    execution = Execution(folder, threads, resume, will_run, one_of_many)
    world = bind_world(loaded, seed, execution, findings)
    has_current = world.scenario.landscape.current  # whose review may find it too fast to run
    return reviewed(world, loaded.path) if review or has_current else world


def output_folder(
    loaded: Loaded, given: str | os.PathLike[str] | None, fallback: Path | None
) -> Path | None:
    """The folder that was given, else the scenario's own, else the fallback."""
    if given is not None:
        return Path(given).expanduser()
    configured = loaded.scenario.output.folder
    return fallback if configured is None else loaded.locate(configured)
