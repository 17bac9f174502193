"""Land cover does what the traits and the maps that it stands for do."""

import numpy as np
import pytest

import lattice
from tests.helpers import LAND, LINKS, NO_MIGRATION, SCHEMES, run

KINDS = np.random.default_rng(0).integers(1, 3, (3, 7))
RULES = [{"scheme": scheme} for scheme in SCHEMES]
RULES += [{"rule": "bioenergetic"}, {"rule": "foraging-arena"}]


def covered(classes, **landscape):
    return landscape | {"cover": {"file": KINDS, "classes": classes}}


def where(first, second):
    return np.where(KINDS == 1, first, second)


@pytest.mark.slow
@pytest.mark.parametrize("zoned", [False, True])
@pytest.mark.parametrize("model", RULES, ids=lambda model: next(iter(model.values())))
def test_mortality_adds_to_the_background_death_of_each_cell(model, zoned):
    is_arena = model.get("rule") == "foraging-arena"
    web = LAND if is_arena else {"links": LINKS}
    plant, *_, animal = run(steps=0, web=web, model=model).species.values.tolist()[:3]
    keys = {"steps": 3, "web": web, "model": model, "migration": NO_MIGRATION}
    if zoned:
        keys["zones"] = [{"where": np.arange(21).reshape(3, 7) % 3, "model": model}]

    def ending(of_plant, of_animal, landscape):
        deaths = {plant: {"background_death": of_plant}, animal: {"background_death": of_animal}}
        return run(species=deaths, landscape=landscape, **keys).abundance[-1].values

    classes = {
        1: {"species": {animal: {"mortality": 0.125}}},
        2: {"species": {plant: {"mortality": 0.25}}},
    }
    first, second = (ending(*pair, {"shape": [3, 7]}) for pair in [(0.0625, 0.125), (0.3125, 0)])
    assert not np.allclose(first, second)
    np.testing.assert_array_equal(ending(0.0625, 0, covered(classes)), where(first, second))


@pytest.mark.parametrize("combine", ["product", "minimum"])
@pytest.mark.parametrize("zoned", [False, True])
def test_suitability_multiplies_whatever_else_u_is_made_of(combine, zoned):
    niche, its_map = {"optimum": 0, "tolerance": 1}, {"suitability": np.full((3, 7), 0.7)}
    warmth = np.linspace(0, 2, 21).reshape(3, 7)
    keys = {"steps": 3, "model": {"scheme": "mean-field"}, "output": {"record": ["suitability"]}}
    if zoned:
        keys["zones"] = [{"where": warmth > 1, "model": {"stress": 0.3}}]
    result = run(
        species={"grass": niche | its_map, "moss": niche, "hare": its_map},
        landscape=covered({1: {"suitability": 0.5}, 2: {}}, environment=warmth, combine=combine),
        **keys,
    )
    bell = np.exp(-(warmth**2) / 2)
    both = bell * 0.7 if combine == "product" else np.minimum(bell, 0.7)
    u = [where(0.5, 1) * part for part in (both, bell, 0.7, 1)]
    maps = dict(zip(["grass", "moss", "hare", "fox"], u, strict=True))
    same = run(species={n: {"suitability": u} for n, u in maps.items()}, landscape={}, **keys)
    np.testing.assert_allclose(result.suitability, same.suitability, rtol=1e-12)
    np.testing.assert_allclose(result.abundance, same.abundance, rtol=1e-9)


@pytest.mark.parametrize("migration", [{"diffusion": 0.3}, {"walk_distance": 2}])
def test_resistance_divides_the_connectivity_beside_a_map_of_the_species(migration):
    keys = {"steps": 2, "step_length": "1 year", "model": {"rule": "none"}, "migration": migration}
    ramp = np.linspace(0.2, 1, 21).reshape(3, 7)
    classes = {1: {"resistance": 4, "species": {"fox": {"resistance": np.inf}}}, 2: {}}
    landscape = {"cell_size": 1, "connectivity": 0.5}
    result = run(
        species={"hare": {"connectivity": ramp}}, landscape=covered(classes, **landscape), **keys
    )
    maps = {"*": where(0.25, 1), "hare": where(0.25, 1) * ramp, "fox": where(0, 1)}
    species = {name: {"connectivity": cells} for name, cells in maps.items()}
    np.testing.assert_array_equal(
        result.abundance, run(species=species, landscape=landscape, **keys).abundance
    )


@pytest.mark.slow
def test_analyses_of_a_stored_run_meet_the_same_habitat():
    keys = {"steps": 2, "model": {"rule": "bioenergetic"}, "migration": NO_MIGRATION}
    classes = {1: {"mortality": 0, "species": {"hare": {"suitability": 0.25}}}, 2: {}}
    run("run", landscape=covered(classes), **keys).close()
    same = run(species={"hare": {"suitability": where(0.25, 1)}}, landscape={}, **keys)
    bare = run(landscape={"shape": [3, 7]}, **keys)
    stored, expected, other = (lattice.measures(r).flux for r in ("run", same, bare))
    np.testing.assert_allclose(stored, expected)
    assert not np.allclose(stored, other)


def test_a_map_of_mortality_can_be_set_on_the_way():
    def poison(sim):
        if sim.step == 2:
            sim.set_field("cover_mortality", where(1, 0))

    result = run(
        steps=2,
        landscape=covered({1: {"mortality": 0}, 2: {}}),
        species={"fox": {"initial": 50}},
        migration=NO_MIGRATION,
        processes=[poison],
    )
    np.testing.assert_array_equal(result.abundance[-1].sel(species="fox") > 10, KINDS == 2)
