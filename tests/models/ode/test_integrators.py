"""The explicit, the implicit and the stochastic integrator."""

import networkx as nx
import numpy as np
import pytest
from scipy.integrate import RK45, solve_ivp

import lattice
from models.ode import dormand_prince_kernels, implicit_kernels, integrators
from models.ode.pack_kernels import TRIES
from tests.helpers import NO_MIGRATION, ODE12, fault, run, scenario, starts, z_score
from tests.plain.bioenergetic import Site
from tests.plain.streams import stream_for

BIO = {"rule": "bioenergetic"}
START = np.array([0.5, 0.3, 0.2])


def chain(masses):
    web = lattice.chain_web(len(masses))
    for traits, mass in zip(web.nodes.values(), masses, strict=True):
        traits["body_mass"] = mass
    return web


def sites_of(web, start, steps=1, **model):
    """Independent sites, from `start` as (species, site)."""
    given = {"landscape": {}, "migration": NO_MIGRATION, "output": {"every": 1}}
    return run(
        steps=steps, web=web, species=starts(web, start[:, None]), model=BIO | model, **given
    )


def test_the_explicit_tableau_is_scipys():
    for ours, theirs in zip(dormand_prince_kernels.STAGES, RK45.A[1:], strict=False):
        np.testing.assert_allclose(ours, theirs[: len(ours)])
    np.testing.assert_allclose(dormand_prince_kernels.STAGES[5], RK45.B)
    np.testing.assert_allclose(dormand_prince_kernels.ERROR, -RK45.E)


def test_the_calm_tableau_has_order_four_and_its_estimate_order_three():
    """On y' = y², whose solution is 1 / (2 − t). One step's error goes as the next power."""

    def errors(h):
        slopes = [0.25]
        for row in dormand_prince_kernels.CALM_STAGES[:4]:
            slopes.append((y := 0.5 + h * np.dot(row, slopes)) ** 2)
        return np.abs([y - 1 / (2 - h), h * np.dot(dormand_prince_kernels.CALM_ERROR, slopes)])

    np.testing.assert_allclose(np.log2(errors(0.02) / errors(0.01)), [5, 4], atol=0.1)


@pytest.mark.parametrize("hill", [1, 1.2, 2])
def test_short_steps_err_no_more_than_the_tolerance_however_many(hill):
    """At this `dt` nearly all are calm ones."""
    web, keys = chain((1, 10, 100)), {"hill": hill, "extinction_threshold": 0}
    result = sites_of(web, START[:, None], 1000, dt=0.1, **keys)
    end, gained = Site(web, hill=hill).follow(START, 100)
    np.testing.assert_allclose(result.total[-1], end, 1e-6)
    np.testing.assert_allclose(result.births.sum("time"), gained, 1e-6)


def test_a_site_at_rest_takes_no_step_and_keeps_its_books():
    """A hunted producer rests where it grows by what is taken: r B (1 − B / K) = 0.25 B."""
    keys = {"web": {"chain": 1}, "landscape": {}, "initial": {"abundance": [[0.75, 0.7]]}}
    keys |= {"model": BIO, "migration": NO_MIGRATION, "harvests": [{"rate": 0.25}]}
    with lattice.Simulation(scenario(steps=4, **keys, output={"record": ["catch"]})) as sim:
        result = sim.finish()
        tries = sim._state.runners[0].rule.memory[TRIES]
    assert tries[0] == 0 < tries[1]
    assert result.abundance[-1, 0, 0, 0] == 0.75
    assert float(result.catch_map[-1, 0, 0, 0]) == pytest.approx(4 * 0.25 * 0.75, 1e-14)
    grown = result.births[-1] - result.deaths[-1]
    np.testing.assert_allclose(grown, result.total[-1] - result.total[0], 1e-12)
    np.testing.assert_allclose(result.deaths[-1], result.catch[-1].sum(), 1e-6)


def test_the_implicit_tableau_has_order_four():
    """On y' = y², whose solution is 1 / (2 − t)."""

    def error(count):
        y, h = 0.5, 1 / count
        for _ in range(count):
            k = np.zeros(6)
            for i in range(6):
                right = (y + implicit_kernels.STAGES[i] @ k) ** 2 + implicit_kernels.COUPLING[
                    i
                ] @ k / h
                k[i] = right / (1 / (implicit_kernels.GAMMA * h) - 2 * y)
            y += implicit_kernels.STAGES[6] @ k
        return abs(y - 1)

    assert np.log2(error(20) / error(40)) == pytest.approx(4, abs=0.25)


@pytest.mark.parametrize(("masses", "time"), [((1, 1e-4, 1e12), 3000), ((1, 1e12, 1e20), 3e5)])
def test_a_stiff_site_agrees_with_lsoda(masses, time, monkeypatch):
    stiff = []
    compiled = integrators.Integrator._compiled
    monkeypatch.setattr(
        integrators.Integrator,
        "_compiled",
        lambda *given: stiff.append(given[1]) or compiled(*given),
    )
    keys = {"hill": 2, "interference": 1}
    result = sites_of(
        chain(masses), START[:, None], dt=time, rtol=1e-8, extinction_threshold=0, **keys
    )
    end, gained = Site(chain(masses), **keys).follow(START, time)
    assert implicit_kernels.implicit_step in stiff
    np.testing.assert_allclose(result.total[1], end, 1e-6)
    np.testing.assert_allclose(result.births[1], gained, 1e-5)


@pytest.mark.parametrize(
    ("masses", "dt", "steps"), [((1, 1e-4, 1e12), 300, 4), ((1, 10, 100), 0.3, 60)]
)
def test_a_site_does_not_depend_on_its_neighbours_in_a_block(masses, dt, steps):
    """Whether they are stiff or calm, or have a species that it lacks."""
    start = np.random.default_rng(1).uniform(0, 1, (3, 70))
    start[1, ::3] = 0  # these are not stiff
    start[0, 1::7] = 0  # and at these the others die out
    web, keys = chain(masses), {"hill": 1.7, "interference": 1, "dt": dt}
    together = sites_of(web, start, steps, **keys).abundance.values[-1, :, 0]
    for site in (0, 1, 2, 69):
        alone = sites_of(web, start[:, [site]], steps, **keys).abundance.values[-1, :, 0, 0]
        assert alone.tolist() == together[:, site].tolist()


def test_a_site_that_cannot_be_integrated_is_named_with_the_time():
    where = [[0, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]]
    boom = [{"step": 3, "where": where, "multiply": {"birth": 1e308}}]
    message = fault(steps=5, model=BIO | {"dt": 0.5}, disturbances=boom)
    assert "at row 2, column 3 cannot be integrated past time 1, in step 3" in message


def test_nothing_happens_at_an_empty_site_or_past_the_last_even_where_rates_are_undefined():
    model = {"scheme": "stochastic", "individuals_per_biomass": 50, "dt": 1e-6}
    model |= {"hill": 50, "half_saturation": 1e-9}  # with no food, the response is 0 / 0
    start = {"abundance": [[3, 0, 3]]}
    keys = {"web": {"chain": 2}, "landscape": {}, "migration": NO_MIGRATION}
    result = run(model=BIO | model, initial=start, **keys)
    assert result.abundance[-1, :, 0].values.tolist() == [[3, 0, 3]] * 2


@pytest.mark.parametrize(("omega", "leap"), [(40, 0.03), (400, 0), (900, 0.03), (10_000, 0.1)])
def test_events_and_leaps_equal_the_plain_statement(omega, leap):
    web, counts = chain((1, 1, 9)), np.random.default_rng(2).integers(0, omega, (3, 4))
    model = {"scheme": "stochastic", "individuals_per_biomass": omega, "leap": leap, "dt": 0.5}
    ours = sites_of(web, counts / omega, **model).abundance.values[1, :, 0] * omega
    stream = stream_for(1, 1, "events")
    plain = [Site(web).events(counts[:, i], omega, 0.5, leap, stream, i) for i in range(4)]
    np.testing.assert_allclose(ours.T, plain)


@pytest.mark.parametrize("count", [5, 50_000])
def test_starving_individuals_die_binomially(count):
    """Mean and variance within 4 standard errors, by single events and by leaps."""
    start = np.tile([[0], [1.0]], 4000)
    model = {"scheme": "stochastic", "individuals_per_biomass": count}
    left = sites_of(chain((1, 1)), start, **model).abundance.values[1, 1, 0] * count
    p = np.exp(-0.314)
    assert abs(z_score(left, count * p, count * p * (1 - p))) < 4
    squares = (left - count * p) ** 2
    assert abs(z_score(squares, count * p * (1 - p), squares.var())) < 4


def leaps_less_the_truth(leap, sites):
    """A hunted producer's relative errors: of its mean, its mean catch, and its variance.

    With 10⁹ individuals at capacity, the noise of a mean is far below a leap's bias. The truth is
    then the equation, and the linear noise approximation round it.
    """
    capacity, omega, rate = 1e5, 1e4, 0.25

    def slopes(time, values):
        share, _, variance = values
        births, catch = share * (1 - share), rate * share
        noise = (births + catch) / (capacity * omega)
        return births - catch, catch, 2 * (1 - 2 * share - rate) * variance + noise

    truth = solve_ivp(slopes, (0, 3), [0.1, 0, 0], rtol=1e-11, atol=1e-20).y[:, -1]
    result = run(
        web=nx.empty_graph(["a"], nx.DiGraph),
        initial={"abundance": 0.1 * capacity},
        landscape={"shape": [1, sites], "capacity": capacity},
        harvests=[{"rate": rate}],
        model=BIO
        | {"scheme": "stochastic", "individuals_per_biomass": omega, "leap": leap, "dt": 3},
        migration=NO_MIGRATION,
        output={"record": ["catch"]},
    )
    left, caught = (result[name].values[-1] / capacity for name in ("abundance", "catch_map"))
    return np.array([left.mean(), caught.mean(), left.var()]) / truth - 1


def test_means_are_of_second_order_in_the_leap_and_variances_of_first():
    """Each order within 0.3. Its standard error is 0.01 for a mean, and 0.07 for the variance."""
    long, short = (leaps_less_the_truth(leap, 100_000) for leap in (0.2, 0.1))
    assert np.log2(long / short) == pytest.approx([2, 2, 1], abs=0.3)
    assert abs(long[:2]).max() < 1e-3


def test_the_distance_from_the_ode_falls_as_the_root_of_omega():
    keys = {"steps": 5, "web": ODE12, "landscape": {"shape": [8, 8]}, "migration": NO_MIGRATION}
    ode = run(model=BIO | {"hill": 2}, **keys).abundance[-1]
    omegas, errors = [1e3, 1e4, 1e5, 1e6], []
    for omega in omegas:
        model = BIO | {"hill": 2, "scheme": "stochastic", "individuals_per_biomass": omega}
        errors.append(np.sqrt(((run(model=model, **keys).abundance[-1] - ode) ** 2).mean()))
    assert np.polyfit(np.log(omegas), np.log(errors), 1)[0] == pytest.approx(-0.5, abs=0.05)
