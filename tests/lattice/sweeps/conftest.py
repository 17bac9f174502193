import pytest

from lattice.sweeps import jobs, pool


@pytest.fixture
def done(monkeypatch):
    """The names of the runs that are done in this process."""
    names = []

    def counting(task, job, settled):
        names.append(job.name)
        return jobs.do_job(task, job, settled)

    monkeypatch.setattr(pool, "do_job", counting)
    return names
