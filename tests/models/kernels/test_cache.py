import errno
import functools
import os
from importlib import import_module
from pathlib import Path

import grimp
import numba
import pytest
from numba.core import caching, codegen

from lattice.movement.by_distance.walks.sweep_kernels import walk
from models.bioenergetic.kernels import BioenergeticModel
from models.foraging_arena.kernels import ArenaModel
from models.kernels import cache, reach
from models.kernels.jit import kernel, variant
from models.ode.dormand_prince_kernels import DormandPrince
from models.ode.explicit_kernels import explicit_steps
from models.ode.ten_stage_kernels import TenStages
from tests.helpers import ROOT

KERNEL_FILES = sorted(
    path.relative_to(ROOT)
    for package in ("lattice", "models")
    for path in (ROOT / package).rglob("*kernels.py")
)


@functools.cache
def import_graph():
    graph = grimp.build_graph("lattice", "models", cache_dir=None)
    graph.remove_import(importer="lattice.errors", imported="models.errors")  # within a function
    return graph


def triple(x):
    return 3 * x


def is_compiled_anew():
    """As in a new process."""
    compiled = kernel(triple)
    assert compiled(14) == 42
    return not compiled.stats.cache_hits


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc", "*.nb?"])
@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda old: old[:-50], lambda old: bytes(len(old)), flipped]
)
def test_a_damaged_cache_is_made_again(files, damage):
    assert is_compiled_anew()
    for path in Path().rglob(files):
        path.write_bytes(damage(path.read_bytes()))
    assert is_compiled_anew()
    assert not is_compiled_anew()


def test_code_for_another_processor_is_never_loaded(monkeypatch):
    """Two that share a cache may give one name to their files, and each may be last with one."""
    assert is_compiled_anew()
    (index,) = Path().rglob("*.nbi")
    ours = index.read_bytes()
    index.unlink()
    with monkeypatch.context() as other:
        other.setattr(codegen.CPUCodegen, "magic_tuple", lambda _: ("another", "processor", ""))
        assert is_compiled_anew()
    assert len(list(Path().rglob("*.nbc"))) == 1
    index.write_bytes(ours)
    assert is_compiled_anew()
    assert not is_compiled_anew()


def test_a_cache_on_a_full_disk_stops_nothing(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert is_compiled_anew()
    assert not [path for path in Path().rglob("*") if path.is_file()]


def test_numbas_own_cache_serves_if_a_private_name_has_gone(monkeypatch):
    monkeypatch.setitem(cache._PRIVATE_METHODS, caching.FunctionCache, ("_renamed",))
    assert type(kernel(triple)._cache) is caching.FunctionCache
    assert is_compiled_anew()
    assert not is_compiled_anew()


@pytest.mark.parametrize("path", KERNEL_FILES, ids=str)
def test_a_kernel_watches_what_an_import_graph_finds(path):
    module = import_module(".".join(path.with_suffix("").parts)).__name__
    watched = {
        name for name in reach.reached_from([module]) if not import_graph().find_children(name)
    }
    assert watched == import_graph().find_upstream_modules(module) | {module}


@pytest.mark.parametrize(
    ("edited", "stale"),
    [
        ("models.bioenergetic.power_kernels", {"bioenergetic"}),
        ("models.foraging_arena.kernels", {"arena"}),
        ("models.ode.ten_stage_kernels", {"arena"}),
        ("models.ode.step_kernels", {"bioenergetic", "arena"}),
        ("lattice.movement.by_distance.walks.tiles", {"walks"}),
        ("models.kernels.lanes", {"bioenergetic", "arena", "walks"}),
        ("models.bioenergetic.rule", set()),
    ],
)
def test_an_edit_makes_stale_the_kernels_that_it_can_reach(edited, stale, monkeypatch):
    def names():
        fresh = variant.__wrapped__
        kernels = {
            "bioenergetic": fresh(explicit_steps, "", BioenergeticModel, DormandPrince),
            "arena": fresh(explicit_steps, "", ArenaModel, TenStages),
            "walks": fresh(walk, ""),
        }
        return {name: compiled.py_func.__qualname__ for name, compiled in kernels.items()}

    before, source = names(), reach._source
    monkeypatch.setattr(reach, "_source", lambda name: b"" if name == edited else source(name))
    assert {name for name, now in names().items() if now != before[name]} == stale
