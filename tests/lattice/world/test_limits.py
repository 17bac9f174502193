import pytest

import lattice
from lattice import limits
from models.foodweb import generators
from tests.helpers import fault


@pytest.mark.parametrize("model", ["niche", "cascade"])
def test_a_web_of_too_many_links_is_never_drawn(model, monkeypatch):
    monkeypatch.setattr(generators, model, lambda *_: pytest.fail("it was drawn"))
    web = {model: {"species": 10_000, "connectance": 0.3}}
    assert "web: 30,000,000 links are past the limit of 10,000,000" in fault(web=web)
    assert "zones[1].web: 30,000,000 links" in fault(zones=[{"where": 1, "web": web}])
    monkeypatch.setattr(limits, "free_memory", lambda: 10**9)
    web = {model: {"species": 5000, "connectance": 0.2}}
    assert "5,000,000 links need about" in fault(web=web)


def test_the_limit_of_links_itself_is_allowed(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 10**12)
    limits.require_few_links(limits.MAX_LINKS)
    with pytest.raises(lattice.LatticeError, match="10,000,001 links are past the limit"):
        limits.require_few_links(limits.MAX_LINKS + 1)
