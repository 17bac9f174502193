import cProfile
import pstats

import pytest

import lattice
from lattice import limits
from lattice.inputs.maps import networks, patch_counts
from models.foodweb import generators
from tests.helpers import fault, run, write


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


def lines(top, line, count, end=""):
    return top + "".join(line.format(n, n + 1) + "\n" for n in range(count)) + end


GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph><!-- <node id="a"/> -->'
PATCH_FILES = [
    (
        "network",
        "a.csv",
        lambda n: lines("Ways\nweight;to;from\n", "0,5;p{};p{}", n - 1, "# a;b;c"),
    ),
    ("network", "a.txt", lambda n: lines("", "p{0} p{1}\np{1} p{0}", n - 1)),
    ("sites", "a.csv", lambda n: lines("site,x,y\n", '"p, {}",{},0\n,,', n, "site,x,y")),
    ("sites", "a.csv", lambda n: lines("# Ponds\nx,y\n", "{},{}\n", n)),
    ("network", "a.xml", lambda n: lines(GRAPHML, '<node id="{}"/>', n, "</graph></graphml>")),
    (
        "network",
        "a.graphml",
        lambda n: lines(GRAPHML, '<edge source="{}" target="{}"/>', n - 1, "</graph></graphml>"),
    ),
]


@pytest.mark.parametrize(("key", "name", "text"), PATCH_FILES)
def test_one_patch_too_many_is_refused_before_the_file_is_parsed(key, name, text, monkeypatch):
    monkeypatch.setattr(patch_counts, "MAX_PATCHES", 300)
    assert run(steps=0, landscape={key: write(name, text(300))}).sizes["site"] == 300
    for reader in ("read_table", "read_graphml"):
        monkeypatch.setattr(networks, reader, lambda *_: pytest.fail("it was parsed"))
    message = fault(landscape={key: write(name, text(301))})
    assert f"{name} has more patches than the limit of 300" in message


def test_ten_times_the_axes_take_ten_times_the_calls():
    def calls(count):
        names = [f"axis{number}" for number in range(count)]
        niche = {name: {"optimum": 1, "tolerance": 9} for name in names}
        landscape = {"shape": [2, 2], "axes": dict.fromkeys(names, 1)}
        with cProfile.Profile() as profile:
            run(landscape=landscape, species={"hare": {"niche": niche}}, threads=1)
        return pstats.Stats(profile).total_calls

    calls(1)
    assert calls(300) < 10 * calls(30)
