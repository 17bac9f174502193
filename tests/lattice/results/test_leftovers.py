"""What a process leaves that is killed while it writes a file."""

from pathlib import Path

from lattice.results import durable
from tests.helpers import run, swept, write


def half_written(final):
    with durable.replacing(whole := Path("elsewhere", Path(final).name)) as temporary:
        temporary.touch()
    whole.unlink()
    return write(Path(final).with_name(temporary.name), "half")


def test_resuming_a_sweep_removes_them_and_none_of_the_users_files():
    table = {"spin_up": 2, "cases": {"control": {}, "other": {}}}
    swept(table, "sweep")
    written = [*Path("sweep").glob("s*.*"), *Path("sweep").glob("*/*.npz")]
    left = [half_written(path) for path in written]
    names = [".notes.2024.txt", ".summary.old.nc", "finished/.mine.1.npz", "runs/.fit.12.npz"]
    mine = [write(f"sweep/{name}", "mine") for name in names]
    swept(table, "sweep", {"resume": True})
    assert [path.exists() for path in left] == [False] * 5
    assert [path.read_text() for path in mine] == ["mine"] * 4


def test_so_does_resuming_a_run(monkeypatch):
    monkeypatch.setattr("lattice.figures.overview.draw_overview", lambda *_: None)
    run(folder="run").close()
    left = [half_written("run/overview.png"), write("run/restart.tmp", "half")]
    mine = write("run/.map.1.png", "mine")
    run(folder="run", resume=True).close()
    assert [path.exists() for path in (*left, mine)] == [False, False, True]
