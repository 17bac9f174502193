"""A run's folder while it is being written."""

import json
import shutil
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from lattice.errors import LatticeError
from lattice.folders import entries
from lattice.inputs.library_lock import ONE_AT_A_TIME
from lattice.results.dataset import has_segments, open_run, stored_attributes
from lattice.results.durable import (
    LOCK,
    clear_temporaries,
    clear_waste,
    delete,
    discard,
    locked,
    publish,
)
from lattice.results.extent import stored_files
from lattice.results.history import history
from lattice.results.identity import Writing, replaced
from lattice.results.layout import Layout
from lattice.results.netcdf import read_records, write_files
from lattice.results.packing import pack_fixed, pack_map
from lattice.results.restarts import Restart, read_restart, write_restart
from lattice.results.segments import Segments, SegmentWriter
from lattice.results.variables import (
    COMMUNITY,
    HABITAT,
    MAPS,
    OVERVIEW,
    RESTART,
    SEGMENTS,
    SITES,
    SWEEP_STATE,
    TRACKING,
    Census,
)
from lattice.space.landscape import Landscape
from models.state import Floats, Share

SEGMENT_BYTES = 256 * 2**20
SEGMENT_SECONDS = 60.0
#: A record is compressed in batches of about so many bytes, or two maps.
PACKED_AT_ONCE = 128 * 2**20


class Resume(NamedTuple):
    """What carrying a run on needs to know."""

    every: int  #: steps between regular records
    changes: Callable[[], list[str]]  #: names what differs from the making of the folder's run


def holds_run(folder: Path) -> bool:
    """Whether a folder has a run. Without these, a picture or a file of maps is the user's."""
    return has_segments(folder) or (folder / COMMUNITY).exists()


def remove_run(folder: Path) -> None:
    """Delete a run's records and restart, and its folder unless that has other files."""
    clear_waste(folder)
    if not folder.is_dir():
        return
    _clear_leftovers(folder)
    # If this is cut short, nothing can be resumed, and `community.nc` still names what is left.
    maps = {MAPS, SITES, HABITAT, *stored_files(folder, False), *stored_files(folder, True)}
    files = [RESTART, *(maps - {COMMUNITY}), COMMUNITY, LOCK]
    files += [f"{name}.aux.xml" for name in maps]  # GDAL's statistics
    if {path.name for path in entries(folder)} <= {*files, SEGMENTS} and not folder.is_symlink():
        discard(folder)
    else:
        discard(folder / SEGMENTS)
        for name in files:
            delete(folder / name)


def _clear_leftovers(folder: Path) -> None:
    """Remove the half-written files that a killed run has left beside its own."""
    clear_temporaries(folder, OVERVIEW)
    if holds_run(folder):
        delete((folder / RESTART).with_suffix(".tmp"))


def cannot_resume(folder: Path, changes: Sequence[str]) -> LatticeError:
    """The refusal of a run or a sweep that was made from something else."""
    return LatticeError(
        f"{folder} cannot be resumed: {'; '.join(list(dict.fromkeys(changes))[:8])}. "
        "Undo that, choose another folder, or start again with --overwrite (in Python, "
        "overwrite=True)."
    )


class RunFolder:
    """Takes records between `open` and `close`, which joins them into the NetCDF files.

    If the run is not over by then, the files say that they are unfinished. An older run's files
    stay until the new ones are complete. Other files are never touched.
    """

    def __init__(self, folder: Path, layout: Layout, landscape: Landscape, share: Share) -> None:
        self._folder, self._segments = folder, folder.absolute() / SEGMENTS
        self.layout, self._landscape, self._share = layout, landscape, share
        #: Whether the files have all of the run already, so that only its restart may change.
        self.complete = False
        self._failed = self._resumed = False

    def open(
        self, inputs: Sequence[Path], overwrite: bool, resume: Resume | None
    ) -> Restart | None:
        """Lock the folder and make it ready. None of the run's `inputs` may be replaced.

        If its run is carried on, return where from, with the abundance filled in.
        """
        restart = None
        with ExitStack() as stack:
            stack.enter_context(locked(self._folder))
            self._refuse_foreign_files(inputs, overwrite)
            _clear_leftovers(self._folder)
            if not holds_run(self._folder) or overwrite:
                discard(self._segments)
                self._begin()
            elif resume:
                restart = self._take_up(resume)
            else:
                raise LatticeError(
                    f"{self._folder} already holds a run. Choose another folder, carry the run on "
                    "with --resume, or replace it with --overwrite (in Python, overwrite=True)."
                )
            self._lock = stack.pop_all()
        self._folder = self._folder.absolute()  # the user may change directory between steps
        self._saved_at = self._stepped_at = time.monotonic()
        return restart

    def record(self, census: Census, maps: Mapping[str, Floats]) -> None:
        """Compress one record's maps, on all threads, and append it."""
        if self.layout.make_timed(maps, int(census["step"][0])):
            with self._writing():
                self._writer.describe(self.layout)
        rows = [row for quantity in self.layout.timed for row in maps[quantity.name]]
        at_once = max(2, PACKED_AT_ONCE // (8 * self._landscape.inside.size))
        layers = range(len(rows))
        batches = (self._packed(rows, layers[n : n + at_once]) for n in layers[::at_once])
        with self._writing():
            self._writer.append(census, chain.from_iterable(batches))

    def _packed(self, rows: Sequence[Floats], layers: range) -> list[bytes]:
        packed, to_map = [b""] * len(layers), self._landscape.to_map

        def pack(numbers: range) -> None:
            for n in numbers:
                quantity, _ = self.layout.layers[layers[n]]
                packed[n] = pack_map(to_map(rows[layers[n]], quantity.fill, quantity.dtype))

        self._share("packing", len(layers), pack)
        return packed

    def wants_restart(self) -> bool:
        """Whether the segment is large, or would be a minute old after two more such strides."""
        now = time.monotonic()
        stride, self._stepped_at = now - self._stepped_at, now
        late = now + 2 * stride - self._saved_at >= SEGMENT_SECONDS
        return late or self._writer.size >= SEGMENT_BYTES

    def set_apart(self) -> None:
        """Make the next record the first of a segment."""
        with self._writing():
            self._writer.close()

    def save(self, restart: Restart) -> None:
        """Close the segment, and keep what is needed to go on from here."""
        with self._writing():
            if not self.complete:
                self._writer.close()
            write_restart(self._folder if self.complete else self._segments, restart)
        self._saved_at = time.monotonic()

    def dataset(self) -> xr.Dataset:
        """The records up to the last `save`, read as they are used."""
        if not self._identity.goes_on_in(Writing.of(stored_attributes(self._folder))):
            raise replaced(self._folder)
        return open_run(self._folder)

    def close(self) -> None:
        """Join the records, unless the disk has failed already, and let go of the folder."""
        with self._lock:
            if not (self.complete or self._failed):
                with self._writing():
                    self._writer.close()
                    self._join()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """If a write fails, keep the whole records, clear the rest away, and say how to go on."""
        try:
            yield
        except OSError as error:
            self._failed = True
            with suppress(OSError):
                if not self.complete:
                    self._writer.close()
            for leftover in entries(self._segments, "*.nc") + entries(self._segments, "*.tmp"):
                leftover.unlink()
            message = f"Writing to {self._folder} failed: {error}."
            if has_segments(self._folder):
                remedy = "Make room"
                if isinstance(error, PermissionError):
                    remedy = "Close that file wherever it is open, as in a GIS, or allow writing"
                message += (
                    f" What was recorded until then is kept. {remedy}, and go on with --resume."
                )
            raise OSError(message) from error

    def _refuse_foreign_files(self, inputs: Sequence[Path], overwrite: bool) -> None:
        """A name that the run needs may be taken by an input, or by a file that is no run's."""
        folder = self._folder
        names = [*self.layout.attributes["map_files"].split(), RESTART, OVERVIEW]
        if (folder / SWEEP_STATE).exists():
            raise LatticeError(f"{folder} holds a sweep. Choose another folder.")
        read = {path.resolve() for path in inputs}
        of_earlier_run = [MAPS, SITES, HABITAT, RESTART, OVERVIEW] if holds_run(folder) else []
        of_earlier_run += stored_files(folder, joined=False) + stored_files(folder, joined=True)
        for name in {COMMUNITY, *names, *of_earlier_run}:
            foreign = name in names and name not in of_earlier_run and not overwrite
            if (folder / name).exists() and (foreign or (folder / name).resolve() in read):
                raise LatticeError(
                    f"The run would replace {folder / name}. Move that, or choose another folder."
                )

    def _begin(self) -> None:
        fixed = pack_fixed(self.layout, self._landscape)
        self.layout.fixed.clear()
        self._identity = Writing.of(self.layout.attributes)
        self._writer = SegmentWriter(self._segments, self.layout, fixed)

    def _take_up(self, resume: Resume) -> Restart:
        """Bring the segments to the state of the last restart."""
        earlier, joined = stored_attributes(self._folder), not has_segments(self._folder)
        if changes := resume.changes():
            raise cannot_resume(self._folder, changes)
        clear_waste(self._segments)
        saved = self._sound_restart(earlier, self._folder if joined else self._segments)
        steps, every = self.layout.last_step, resume.every
        if joined and earlier["status"] == "finished" and saved.step == steps:
            self.complete = True
            self._identity = Writing.of(earlier)
            discard(self._segments)  # what a crash may have left
            return self._with_abundance(saved)
        self.layout.attributes["history"] = f"{earlier['history']}\n{history('resumed')}"
        self.layout.attributes[TRACKING] = Writing.of(earlier).tracking_id
        with open_run(self._folder) as run:  # no series can begin half way
            self.layout.keep_series([str(name) for name in run])
        self._resumed = True
        last = saved.step - saved.step % every
        if joined:
            self._part_files(last)
            self.save(saved)
        else:
            self._cut_segments(last)
        return self._with_abundance(saved)

    def _part_files(self, last: int) -> None:
        """Copy the records up to a step from the NetCDF files into segments."""
        with open_run(self._folder) as run:
            self.layout.make_timed([str(n) for n, v in run.items() if "time" in v.dims], 0)
        discard(self._segments)
        self._begin()
        with ONE_AT_A_TIME:
            for census, maps in read_records(self._folder, self.layout):
                if census["step"][0] <= last:
                    self._writer.append(census, maps)
                if self._writer.size >= SEGMENT_BYTES:
                    self._writer.close()

    def _cut_segments(self, last: int) -> None:
        """Drop the records after a step."""
        segments = Segments(self._segments)
        for leftover in entries(self._segments, "*.nc"):  # of a join that was cut short
            leftover.unlink()
        for path in reversed(segments.paths):
            if int(path.stem) > last:
                path.unlink()
        for name, first in segments.layout.since.items():
            if first <= last:
                self.layout.make_timed([name], first)
        self._begin()

    def _sound_restart(self, earlier: Mapping[str, str], home: Path) -> Restart:
        if not (home / RESTART).is_file():
            raise LatticeError(
                f"{self._folder} cannot be resumed: it has no {RESTART}. A new run can start from "
                "any of its records, by `run` in [initial]."
            )
        saved = read_restart(home)
        if saved.step > self.layout.last_step:
            raise LatticeError(
                f"{self._folder} cannot be resumed: it has taken {saved.step:,} steps, and `steps` "
                f"is {self.layout.last_step:,}. Raise that; the run was set to "
                f"{json.loads(earlier['scenario'])['steps']:,}."
            )
        return saved

    def _with_abundance(self, saved: Restart) -> Restart:
        """A restart leaves the abundance out if the last record has it."""
        if saved.abundance is not None:
            return saved
        abundance = np.empty((len(self.layout.species), self._landscape.sites))
        with open_run(self._folder) as run:
            for species, row in enumerate(abundance):
                row[:] = run["abundance"].variable[-1, species].to_numpy()[self._landscape.inside]
        return saved._replace(abundance=abundance)

    def _join(self) -> None:
        folder, home = self._folder, self._segments
        if has_segments(folder):
            segments = Segments(home)
            if self._resumed:  # the segments hold all that these do, so spare the disk a third copy
                self._remove_old_files([])
            names = write_files(
                home,
                segments.layout,
                segments.fixed(),
                lambda: (census for census, *_ in segments.censuses()),
                segments.maps(),
            )
            shutil.copyfile(home / RESTART, home / "restart.tmp")
            self._remove_old_files(names)
            publish(home / "restart.tmp", folder / RESTART)
            for name in names:
                publish(home / name, folder / name)
        discard(home)

    def _remove_old_files(self, new: list[str]) -> None:
        """`community.nc` goes first and comes last, so that two runs' files never pass for one."""
        for name in (COMMUNITY, OVERVIEW, *stored_files(self._folder, joined=True), *new):
            for suffix in ("", ".aux.xml"):  # GDAL's statistics
                delete(self._folder / (name + suffix))
