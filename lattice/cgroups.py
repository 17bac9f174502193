"""The memory that Linux's control groups leave to a process, as under SLURM or in a container."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_THIS_PROCESS = Path("/proc/self")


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


def _memberships() -> dict[str, PurePosixPath]:
    """The path of the group that governs the process's memory, under each version that has one."""
    paths = {}
    for line in _text(_THIS_PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            paths["cgroup2"] = PurePosixPath(path)
        elif "memory" in controllers.split(","):
            paths["cgroup"] = PurePosixPath(path)
    return paths


def _groups() -> Iterator[tuple[Path, _Names]]:
    """The folder of each group that holds the process, as far up as they are mounted."""
    memberships = _memberships()
    for line in _text(_THIS_PROCESS / "mountinfo").split("\n"):
        mount, _, file_system = (part.split(" ") for part in line.partition(" - "))
        version, options = file_system[0], file_system[-1].split(",")
        if version in memberships and (version == "cgroup2" or "memory" in options):
            root, mount_point = map(_unescaped, mount[3:5])
            path = memberships[version]
            is_visible = path.is_relative_to(root) and ".." not in path.parts
            inner = path.relative_to(root) if is_visible else PurePosixPath()
            for group in (inner, *inner.parents):
                yield Path(mount_point, group), _VERSIONS[version]


def _free_in(group: Path, names: _Names) -> float:
    stat = dict(re.findall(r"(\w+) (\d+)", _text(group / "memory.stat")))
    # In version 1, that line also tells of groups above those that can be seen.
    caps = [_text(group / names.limit).strip(), stat.get("hierarchical_memory_limit", "")]
    limit = min((int(cap) for cap in caps if cap.isdecimal()), default=math.inf)
    reclaimable = sum(int(stat.get(name, 0)) for name in names.reclaimable)
    used = int(_text(group / names.used) or 0)
    held = max(0, used - reclaimable)
    return max(0, limit - held)


def _unescaped(path: str) -> str:
    """A path of mountinfo, which writes a space and its like as an octal code."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _text(path: Path) -> str:
    with suppress(OSError):
        return os.fsdecode(path.read_bytes())
    return ""
