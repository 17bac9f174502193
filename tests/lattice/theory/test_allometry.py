import csv
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.integrate import quad, solve_ivp
from scipy.stats import kstest

import lattice
from lattice import ConsumerResourceModel as Model
from lattice.inputs.observations import read_observations
from models.consumer_resource.constants import Constants
from models.consumer_resource.nutritional import state_rates
from tests.helpers import NO_MIGRATION, cli, fault, run, write

YEAR, K, ALPHA = 365 * 86400, 23_000, 9.45e-9
PHI = {
    "linear": lambda r: r / (K / 2),
    "saturating": lambda r: r / (K / 2 + r),
    "proportional": lambda r: r / K,
}
TABLE = {
    "reproduction": [1.221514e-7, 1.170010e-8],
    "starvation": [3.760101e-6, 1.958298e-7],
    "maintenance": [8.166321e-7, 8.166321e-8],
    "yield": [5.052617e-3, 5.035686e-4],
    "survivorship": [2.034061e-9, 1.320760e-11],
    "predation": [3.696987e-10, 4.760269e-9],
}
ALL = {"survivorship": True, "predation": 1, "harvest": 1e-9, "harvest_exponent": 0.1}
PAIR = {"web": {"links": [["grass", "bison"]]}, "species": {"bison": {"body_mass": 5e5}}}
RULE = {"rule": "consumer-resource"}


def plain(mass, growth, birth=1, hunted=1, frailty=1, **keys):
    rate = {
        name: float(values[0]) for name, values in Model(growth=growth, **keys).rates(mass).items()
    }

    def slopes(time, state):
        r, c = state
        growing = birth * rate["reproduction"] * PHI[growth](r)
        dying = frailty * (rate["starvation"] * max(0, 1 - r / K) + rate["survivorship"])
        dying += hunted * (rate["predation"] + rate["harvest"])
        eaten = (growing / rate["yield"] + rate["maintenance"]) * c
        return np.array([birth * ALPHA * r * (1 - r / K) - eaten, (growing - dying) * c])

    return slopes


def test_the_table_of_rates_and_densities():
    rates = Model(survivorship=True, predation=1).rates([1e2, 1e6])
    for name, values in TABLE.items():
        np.testing.assert_allclose(rates[name], values, 1e-6)
    densities = {"linear": [2.693991e-3, 4.982700e-7], "saturating": [2.719058e-3, 5.340905e-7]}
    for growth, values in densities.items():
        np.testing.assert_allclose(
            Model(growth=growth).steady_state([1e2, 1e6]).density, values, 1e-6
        )
    assert Model().steady_state().attrs["slope"] == pytest.approx(-0.930, abs=5e-4)


@pytest.mark.parametrize(("intensity", "largest"), [(1, 2.549158e6), (0.37, 1.708640e7)])
def test_the_authors_largest_masses(intensity, largest):
    model = Model(growth="saturating", survivorship=True, predation=intensity)
    assert model.viable_masses() == [(1, pytest.approx(largest, rel=1e-6))]
    assert model.steady_state([largest * 1.001]).consumer == 0


def test_the_energetic_yield_against_quadrature():
    mass, pace = 1e4, 0.047 / 5774 / 4 / 1e4**0.25
    age = np.log(2) / Model().rates(mass).reproduction.item()
    young = 1 - (0.097 * mass**-0.08) ** 0.25
    energy = quad(lambda t: 0.047 * mass**0.75 * (1 - young * np.exp(-pace * t)) ** 3, 0, age)[0]
    assert Model(yield_form="energetic").rates(mass)["yield"] == pytest.approx(
        mass * 18_200 / energy
    )


@pytest.mark.parametrize("growth", PHI)
def test_series_steady_state_and_stability_against_scipy(growth):
    model, slopes = Model(growth=growth, **ALL), plain(1e4, growth, **ALL)
    ours = model.series(1e4, [0, 20, 3000], resource=30_000, consumer=0.01)
    theirs = solve_ivp(slopes, (0, 20 * YEAR), [30_000, 0.01], "LSODA", rtol=1e-11, atol=1e-14)
    np.testing.assert_allclose([ours.resource[1], ours.consumer[1]], theirs.y[:, -1], 1e-4)
    steady = model.steady_state(1e4).squeeze()
    point = np.array([steady.resource, steady.consumer])
    np.testing.assert_allclose([ours.resource[2], ours.consumer[2]], point, 1e-5)
    jacobian = [
        (slopes(0, point + d) - slopes(0, point - d)) / 2 / d.sum() for d in np.diag(point * 1e-6)
    ]
    assert steady.eigenvalue == pytest.approx(
        np.linalg.eigvals(jacobian).real.max(), rel=1e-5, abs=0
    )
    assert steady.stable


def test_a_uniform_lattice_starts_and_ends_at_the_steady_state():
    steady = Model(**ALL).steady_state(5e5).squeeze()
    expected = np.broadcast_to(
        np.array([steady.resource, steady.consumer])[:, None, None], (2, 3, 4)
    )
    np.testing.assert_allclose(run(model=RULE | ALL, **PAIR).abundance[0], expected, 1e-12)
    keys = {"steps": 300, "step_length": "5 years", "migration": {"diffusion": 0.1}}
    species = {"grass": {"initial": K}, "bison": {"body_mass": 5e5, "initial": 0.01}}
    keys |= {"landscape": {"shape": [3, 4], "boundary": "torus"}, "species": species}
    ended = run(model=RULE | ALL, **PAIR | keys)
    np.testing.assert_allclose(ended.abundance[-1], expected, 1e-5)
    assert ended.migrants.sum("time").values[0] == 0  # resources stay put


def test_disturbances_scale_their_own_rates():
    multiply = {"birth": 1.5, "predation": 3, "natural_death": 0.5}
    result = run(model=RULE | ALL, disturbances=[{"step": 1, "multiply": multiply}], **PAIR)
    start, end = result.abundance.values[:, :, 0, 0]
    theirs = solve_ivp(
        plain(5e5, "linear", 1.5, 3, 0.5, **ALL), (0, YEAR), start, rtol=1e-10, atol=1e-14
    )
    np.testing.assert_allclose(end, theirs.y[:, -1], 1e-5)


def test_herbivores_move_towards_more_resource_by_the_year():
    keys = {"model": RULE, "landscape": {"capacity": [[10_000, 20_000]]}, "step_length": "6 months"}
    food, herd = run(migration=NO_MIGRATION, **keys, **PAIR).abundance.values[1, :, 0]
    success = Model().rates(5e5).reproduction.item() * YEAR * food[0] / 5000
    leaving = -np.expm1(-0.5 * (1 - success) / 2 * (food[1] - food[0]) / 20_000 / 4)
    assert run(**keys, **PAIR).migrants[1, 1] == pytest.approx(herd[0] * leaving, rel=1e-9)


@pytest.mark.parametrize(("resource", "consumer"), [(0, 1), (1e6, 1), (K, 1e4), (K, 0)])
def test_extreme_starts_give_no_negative_value_nan_or_runaway(resource, consumer):
    path = Model().series(1e3, np.arange(200), resource, consumer)
    assert (path.resource >= 0).all() & (path.consumer >= 0).all()
    assert path.resource[-1] <= K
    assert path.consumer[-1] < 1
    if path.resource[-1] == 0:
        assert path.consumer[-1] == 0


def plain_lines(factors):
    """The slope and intercept under linear growth, for rows of factors of α, k, λ, Y, ρ and σ."""
    rates, (alpha, k, *others) = Model().rates(), factors.T[..., None]
    birth, yields, upkeep, hunger = (
        factor * rates[name].values
        for factor, name in zip(
            others, ("reproduction", "yield", "maintenance", "starvation"), strict=True
        )
    )
    r = hunger / (hunger + 2 * birth)
    consumer = alpha * ALPHA * k * K * r * (1 - r) / (2 * birth * r / yields + upkeep)
    return np.polyfit(np.log10(rates.mass), np.log10(consumer / rates.mass.values).T, 1)


def test_each_draw_of_the_sensitivity_study_has_its_plain_line():
    study = Model().sensitivity(draws=200)
    lines = plain_lines(study.factor.values)
    np.testing.assert_allclose([study.slope, study.intercept], lines, 0, 1e-12)
    pearson = np.corrcoef(lines, study.factor.T)[:2, 2:]
    np.testing.assert_allclose(study.correlation, pearson, 0, 1e-10)


def test_the_sensitivities_are_those_of_quadrature():
    """The draws are uniform at p > 0.001, and each r is within 4 standard errors, (1 − r²) / √n."""
    nodes, weights = np.polynomial.legendre.leggauss(5)
    picks = np.indices([5] * 6).reshape(6, -1).T
    factors = 1 + nodes[picks] / 2
    moments = np.cov(plain_lines(factors), factors.T, aweights=weights[picks].prod(axis=1))
    exact = (moments / np.sqrt(np.outer(moments.diagonal(), moments.diagonal())))[:2, 2:]
    assert exact[0].round(2).tolist() == [0, 0, -0.74, 0.19, 0.19, 0.57]  # as in the manual
    study = Model().sensitivity(draws=10_000)
    assert kstest(study.factor.values.ravel(), "uniform", (0.5, 1)).pvalue > 0.001
    assert (abs(study.correlation - exact) < 4 * (1 - exact**2) / 100).all()


def test_who_is_lost():
    ((smallest, _),) = Model(
        growth="saturating", survivorship=True, actuarial_multiplier=10
    ).viable_masses()
    assert smallest == pytest.approx(1.1e5, rel=0.05)
    frail = Model(growth="saturating", survivorship=True, cohort_multiplier=100)
    assert frail.viable_masses()[0][0] == pytest.approx(2300, abs=50)
    for exponent, small_survive in ((0, True), (0.2, True), (-0.4, False)):
        density = Model(harvest=4e-8, harvest_exponent=exponent).steady_state([10, 1e7]).density
        assert (density > 0).values.tolist() == [small_survive, not small_survive]


def test_harvest_forwards_and_backwards():
    model, way = (
        Model(predation=0.37),
        {"success": 0.5, "hunter_speed": 3, "speed": 4, "speed_exponent": 0},
    )
    assert model.encounter_harvest(1e-7, 1000, **way) == pytest.approx(0.5 * 1e-7 * 2 * 10 * 5)
    fatal = model.encounter_harvest(model.extinction_hunters(1e6, **way).item(), 1e6, **way).item()
    assert fatal == pytest.approx(model.extinction_harvest(1e6).item(), rel=1e-12, abs=0)
    lasts = [
        Model(predation=0.37, harvest=fatal * f).steady_state(1e6).density.item() > 0
        for f in (0.999, 1.001)
    ]
    assert lasts == [True, False]


@pytest.mark.parametrize(
    ("exponents", "per_km2"),
    [
        ({}, [102, 0.0101]),
        ({"detection_exponent": 0, "speed_exponent": 0}, [220, 6.52]),
        ({"detection_exponent": -1 / 3, "speed_exponent": 0}, [474, 1400]),
        ({"detection_exponent": -0.5}, [694, 6910]),
    ],
)
def test_whom_hunters_overwhelm_first_as_in_the_manual(exponents, per_km2):
    hunters = Model().extinction_hunters(**exponents).values * 1e6
    assert [float(f"{value:.3g}") for value in hunters[[0, -1]]] == per_km2
    assert (np.sign(np.diff(hunters)) == np.sign(per_km2[1] - per_km2[0])).all()


def test_the_nutritional_states_integrate_to_their_closed_form():
    birth, hunger, recovery, death, refill, hungry_need, full_need = state_rates(
        np.array(1e3), Constants(), "mass"
    )

    def slopes(time, state):
        f, h, r = state
        change = hunger * (1 - r / K) * f - recovery * r / (K / 2) * h
        eaten = (refill * r / (K / 2) + hungry_need) * h + full_need * f
        return [birth * f - change, change - death * h, ALPHA * r * (1 - r / K) - eaten]

    end = solve_ivp(slopes, (0, 2000 * YEAR), [0.01, 0, K], "LSODA", rtol=1e-9, atol=1e-14).y[:, -1]
    steady = Model().nutritional_states(1e3).squeeze()
    np.testing.assert_allclose(end, [steady.full * 1e3, steady.hungry * 1e3, steady.resource], 1e-5)
    # Burning fat and then muscle is this model's one starvation.
    assert 1 / hunger + 1 / death == pytest.approx(1 / Model().rates(1e3).starvation.item())


@pytest.mark.parametrize(
    ("mass", "message"),
    [
        (0, "above 0"),
        (-5, "above 0"),
        (6.6e7, "starvation limit of 6.538e.07"),
        (np.nan, "above 0"),
    ],
)
def test_impossible_masses(mass, message):
    with pytest.raises(lattice.LatticeError, match=message):
        Model().steady_state([100, mass])


def test_webs_that_the_rule_cannot_run():
    message = fault(model=RULE)
    assert "'hare' eats grass, moss" in message
    assert "'fox' eats hare" in message
    assert "'bison' needs a `body_mass`" in fault(model=RULE, web=PAIR["web"])


def test_the_command_writes_its_table():
    assert (
        cli(
            "allometry", "--masses", "100,1e6", "--csv", "a.csv", "--survivorship", "--predation", 1
        ).exit_code
        == 0
    )
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert list(rows[0]) == ["mass", *TABLE, "harvest", "resource", "density"]
    assert float(rows[1]["predation"]) == pytest.approx(TABLE["predation"][1], abs=0, rel=1e-6)
    assert not Path("outputs").exists()
    assert "Did you mean 'fecundity'?" in cli("allometry", "--set", "constants.fecundty=3").stderr


@pytest.mark.slow
def test_the_figures_and_tables_of_ageing_and_harvest(monkeypatch):
    """Each is alone: the predator and the harvest that are set are left out, but not the growth."""
    drawn, save = {}, Figure.savefig

    def keep(figure, path, **options):
        drawn[figure.axes[0].get_title()] = figure
        save(figure, path, **options)

    monkeypatch.setattr(Figure, "savefig", keep)
    given = ("--growth", "saturating", "--predation", 1, "--harvest", 1e-8, "--masses", "100,1e6")
    assert cli("allometry", *given, "--out", "out").exit_code == 0
    assert len(list(Path("out").glob("*.png"))) == 6

    mass, bearable = np.array([1e2, 1e6]), np.divide(TABLE["reproduction"], 1.5)
    q0, ageing = 1.88e-8 * mass**-0.56, 1.45e-7 * 4.04e6 * mass**0.03
    multipliers = [(1, 1), (100, 1), (1000, 1), (1, 1), (1, 5), (1, 10)]
    deaths = [c * q0 * np.expm1(a * ageing) / (a * ageing) for c, a in multipliers]
    catches = [rate * (mass / 1e5) ** s for s in (-0.5, 0, 0.5) for rate in (1e-8, 2e-8, 4e-8)]
    for name, title, expected in (
        ("ageing", "Initial cohort mortality q0", deaths),
        ("harvest", "Harvest falls with mass, s = -0.5", catches),
    ):
        table = np.genfromtxt(f"out/by_{name}.csv", delimiter=",", names=True).reshape(-1, 2)
        np.testing.assert_allclose(table["mortality"], expected, 1e-12)
        np.testing.assert_allclose(table["bearable"][0], bearable, 1e-6)
        np.testing.assert_allclose(table["density_without"][0], [2.719058e-3, 5.340905e-7], 1e-6)
        np.testing.assert_array_equal(table["density"] > 0, expected < bearable)
        lines = [line.get_ydata() for axes in drawn[title].axes for line in axes.lines[:3]]
        np.testing.assert_allclose(lines, [*table["mortality"] * YEAR, *table["density"]])


def test_a_users_file_with_the_name_of_a_figure_is_kept():
    own = write("out/rates.png", "mine")
    assert "--overwrite" in cli("allometry", "--out", "out").stderr
    assert own.read_text() == "mine"


def test_damuths_data(real_data):
    done = cli("allometry", "--observed", real_data / "damuth_1981.csv", "--csv", "a.csv")
    assert "slope -0.776818, and 0.01156 individuals a m² at 1 g, from 467 rows" in done.stdout


def test_observations_as_people_save_them():
    for text in (
        "10,0.5\n200,0.01\n",
        "Mammals\n\nDensity;Name;Body mass (g)\n0,5;a;10\n0,01;b;200\nNA;c;5\n",
    ):
        assert np.array(read_observations(write("a.csv", text), [])).tolist() == [
            [10, 200],
            [0.5, 0.01],
        ]
    with pytest.raises(lattice.LatticeError, match="convert 'mass_kg'"):
        read_observations(write("a.csv", "mass_kg,density\n1,2\n3,4\n"), [])


def test_too_many_draws_are_refused_with_the_limit_for_those_masses():
    with pytest.raises(lattice.LatticeError, match="from 3 to 3,333, for 30,000 masses"):
        Model().sensitivity(np.logspace(1, 7, 30_000))
