import pytest


@pytest.fixture(autouse=True)
def _blank_overview(monkeypatch):
    """Drawing one takes longer than any run here. The tests of commands and reports draw many."""
    monkeypatch.setattr("lattice.figures.overview.draw_overview", lambda run, path: path.touch())
