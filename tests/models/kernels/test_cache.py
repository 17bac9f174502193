import errno
import os
from pathlib import Path

import numba
import pytest

from models.kernels.jit import _digest, kernel
from tests.helpers import write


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


def test_a_cache_on_a_full_disk_stops_nothing(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert is_compiled_anew()
    assert not [path for path in Path().rglob("*") if path.is_file()]


def test_a_change_to_an_outer_subpackage_makes_the_cache_stale(tmp_path):
    """Kernels compile in the constants that they import."""
    for name in ("top", "top/moving", "top/moving/walks"):
        write(f"{name}/__init__.py", "")

    def digest_with(name, text):
        write(name, text)
        return _digest.__wrapped__(tmp_path / "top/moving/walks")

    first = digest_with("top/moving/settings.py", "MOST = 1")
    assert digest_with("top/commands.py", "") == first
    assert digest_with("top/moving/settings.py", "MOST = 2") != first
