"""The memory that Linux's control groups leave to a process, as under SLURM or in a container."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_OWN = Path("/proc/self")


class _Names(NamedTuple):
    limit: str
    used: str
    reclaimable: tuple[str, ...]  #: the lines of memory.stat that the kernel frees when it must


_VERSIONS = {
    "cgroup": _Names(
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
    "cgroup2": _Names(
        "memory.max", "memory.current", ("active_file", "inactive_file", "slab_reclaimable")
    ),
}


def free_in_cgroups() -> float:
    """The least number of bytes that the process's group, or any above it, has left."""
    return min((_free_in(*group) for group in _groups()), default=math.inf)


def _groups() -> Iterator[tuple[Path, _Names]]:
    """The folder of each group that holds the process, as far up as they are mounted."""
    own = {}
    for line in _text(_OWN / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _text(_OWN / "mountinfo").split("\n"):
        place, _, system = (part.split(" ") for part in line.partition(" - "))
        kind, options = system[0], system[-1].split(",")
        if kind in own and (kind == "cgroup2" or "memory" in options):
            root, top = map(_unescaped, place[3:5])
            seen = own[kind].is_relative_to(root) and ".." not in own[kind].parts
            inner = own[kind].relative_to(root) if seen else PurePosixPath()
            yield from ((Path(top, part), _VERSIONS[kind]) for part in (inner, *inner.parents))


def _free_in(group: Path, names: _Names) -> float:
    stat = dict(re.findall(r"(\w+) (\d+)", _text(group / "memory.stat")))
    # In version 1, that line also tells of groups above those that can be seen.
    caps = [_text(group / names.limit).strip(), stat.get("hierarchical_memory_limit", "")]
    limit = min((int(cap) for cap in caps if cap.isdecimal()), default=math.inf)
    reclaimable = sum(int(stat.get(name, 0)) for name in names.reclaimable)
    return max(0, limit - max(0, int(_text(group / names.used) or 0) - reclaimable))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _text(path: Path) -> str:
    with suppress(OSError):
        return os.fsdecode(path.read_bytes())
    return ""
