import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013
from scipy.optimize import brentq
from scipy.special import expit

import meanfield
import vaxgame
from vaxgame.imitation import fermi

# cost, benefit, efficacy, society weight; coverage, epidemic size, payoff, SED
REFERENCE = [
    (0.3, 0, 0.8, 0, 0.563918, 0.333431, -0.502606, 0.277462),
    (0.3, 0, 0.8, 0.5, 0.629878, 0.232281, -0.421245, 0.196101),
    (0.3, 0, 0.8, 1, 0.656767, 0.186688, -0.383718, 0.158574),
    (0.1, 0, 0.8, 1, 0.712768, 0.080676, -0.151953, 0.076905),
    (0.5, 1, 0.9, 0, 0.517691, 0.272696, -0.402119, 0.235346),
    (0.2, 0, 0.5, 0, 0, 0.892959, -0.892959, 0.320281),
    (0.2, 0, 0.5, 1, 1, 0.372678, -0.572678, 0),
    (0.8, 0, 0.3, 0, 0, 0.892959, -0.892959, 0),
]
shares = st.one_of(st.sampled_from([0.0, 1.0]), st.floats(0.01, 0.99))
games = st.builds(
    vaxgame.SeasonalGame,
    transmission_rate=st.floats(0, 3),
    efficacy=shares,
    vaccine=st.sampled_from(["leaky", "all-or-nothing"]),
    vaccine_cost=st.floats(0.01, 1.2),
    noise=st.sampled_from([0, 1e-9, 0.1, 1]),
    society_weight=shares,
    initial_coverage=shares,
)


def solved(**values):
    return meanfield.solve(vaxgame.load("seasonal", **values))


@pytest.mark.parametrize("row", REFERENCE)
def test_long_run_matches_the_reference_table(row):
    found = solved(vaccine_cost=row[0], benefit=row[1], efficacy=row[2], society_weight=row[3])
    run = found.long_run
    assert (run.coverage, run.epidemic_size, run.payoff, found.sed) == approx(row[4:], abs=1e-5)


def test_thresholds_and_nash_point_at_the_defaults():
    found = solved()
    assert approx(2.502402, abs=1e-6) == found.R0
    assert [(n.uptake["coverage"], n.stable) for n in found.nash] == [
        (approx(0.64827, abs=1e-5), True)
    ]
    assert (
        found.social_optimum.coverage
        == found.herd_immunity["coverage"]
        == approx(0.75048, abs=1e-5)
    )
    assert found.social_optimum.epidemic_size == 0
    assert (found.d_fes, found.d_fov) == approx((-0.333431, 0.75048 - 0.563918), abs=1e-5)
    assert solved(efficacy=0.5).herd_immunity["coverage"] is None


def test_a_cycle_is_reported_with_its_period_and_range():
    run = solved(vaccine_cost=0.1, society_weight=1).long_run
    assert (run.period, run.coverage_range) == (2, approx((0.699150, 0.726387), abs=1e-5))


def test_a_run_that_does_not_settle_says_so():
    found = solved(revision_share=1e-6)
    assert (found.long_run.settled, found.long_run.period) == (False, None)


def test_a_slow_escape_from_zero_is_not_taken_for_rest():
    assert solved(initial_coverage=1e-14).long_run.coverage == approx(0.563918, abs=1e-5)


def test_evolving_weight_goes_to_society():
    run = solved(weight_speed=0.1, society_weight=0.5, vaccine_cost=0.2, efficacy=0.7).long_run
    assert (run.society_weight, run.coverage) == approx((1, 0.791811), abs=1e-5)


@pytest.mark.parametrize("vaccine", ["leaky", "all-or-nothing"])
@pytest.mark.parametrize(("coverage", "size"), [(0, 1000), (0.4, 10**5), (0.9, 200), (1, 1000)])
def test_final_size_is_where_the_ode_ends(vaccine, coverage, size):
    game = vaxgame.load("seasonal", vaccine=vaccine)
    end = meanfield.epidemic_curve(game, coverage, size=size, days=3000).iloc[-1]
    season = meanfield.season(game, coverage, size=size)
    shares = season.shares
    assert (
        season.epidemic_size,
        shares["healthy_free_rider"],
        shares["healthy_vaccinator"],
    ) == approx((end.R, end.S, end.V), abs=1e-7)


def test_a_perfect_vaccine_has_its_nash_point_in_closed_form():
    found = solved(efficacy=1)
    assert found.nash[0].uptake["coverage"] == approx(1 + np.log(0.7) / (found.R0 * 0.3))


def test_a_leaky_vaccine_can_have_three_equilibria():
    found = solved(transmission_rate=2.5, efficacy=0.9, vaccine_cost=0.55)
    assert [n.stable for n in found.nash] == [True, False, True]
    for nash in found.nash[1:]:
        season = meanfield.season(found.game, nash.uptake["coverage"])
        assert season.vaccinator_payoff == approx(season.free_rider_payoff)


def test_a_free_vaccine_has_a_continuum_from_herd_immunity():
    (nash,) = solved(vaccine_cost=0).nash
    assert (nash.uptake["coverage"], nash.continuum_to["coverage"]) == approx(
        (0.75048, 1), abs=1e-5
    )


def test_first_cases_that_must_fall_on_someone_add_equilibria_near_full_coverage():
    found = meanfield.solve(vaxgame.load("seasonal", efficacy=1), size=10_000)
    # With risk 0.3 among the unvaccinated u: exp(-R0 * 0.3 u) * (1 - 0.001 / u) = 0.7.
    roots = [
        1 - brentq(lambda u: np.exp(-found.R0 * 0.3 * u) * (1 - 0.001 / u) - 0.7, *bounds)
        for bounds in ((0.1, 1), (0.001, 0.1))
    ]
    assert [n.uptake["coverage"] for n in found.nash] == approx([*roots, 1])
    assert [n.stable for n in found.nash] == [True, False, True]


def test_the_optimum_of_a_very_contagious_disease_is_just_past_its_threshold():
    game = vaxgame.load("seasonal", transmission_rate=8, efficacy=1, initial_infected=1)
    best = meanfield.solve(game, size=100_000).social_optimum
    scan = [meanfield.season(game, x, size=100_000).payoff for x in np.linspace(0.9, 1, 1001)]
    assert best.payoff == approx(max(scan), abs=1e-5)
    assert 1 - 1 / game.R0 < best.coverage < 0.97


@pytest.mark.parametrize("size", [None, 50, 10_000])
@given(games)
def test_nash_points_and_optimum_agree_with_a_fine_scan(size, game):
    found, grid = meanfield.solve(game, size=size), np.linspace(0, 1, 201)
    seasons = [meanfield.season(game, x, size=size) for x in grid]
    assert found.social_optimum.payoff >= max(s.payoff for s in seasons) - 1e-9
    assert found.sed >= 0
    pays = np.array([s.vaccinator_payoff > s.free_rider_payoff for s in seasons])
    expected = [0] * (not pays[0]) + list(grid[1:][np.diff(pays)]) + [1] * bool(pays[-1])
    assert [n.uptake["coverage"] for n in found.nash] == approx(expected, abs=0.0051)


@given(st.floats(0.05, 0.7), shares, st.floats(0, 1))
def test_one_season_follows_equations_7_to_9(x, n, cost):
    game = vaxgame.load("seasonal", initial_coverage=x, society_weight=n, vaccine_cost=cost)
    size = brentq(
        lambda z: 1 - (1 - x) * np.exp(-game.R0 * z) - x * np.exp(-0.2 * game.R0 * z) - z, 1e-6, 1
    )
    healthy_v, healthy_d = np.exp(-0.2 * game.R0 * size), np.exp(-game.R0 * size)
    vaccinators = {-cost: x * healthy_v, -cost - 1: x * (1 - healthy_v)}
    riders = {0: (1 - x) * healthy_d, -1: (1 - x) * (1 - healthy_d)}
    individual = sum(
        a * b * np.tanh((v - d) / 0.2) for v, a in vaccinators.items() for d, b in riders.items()
    )
    social = sum(b * x * expit((healthy_v - 1 - cost - d) / 0.1) for d, b in riders.items())
    social -= sum(a * (1 - x) * expit((healthy_d - 1 - v) / 0.1) for v, a in vaccinators.items())
    assert meanfield.solve(game).trajectory(2).coverage[1] == approx(
        x + (1 - n) * individual + n * social
    )


@given(st.floats(-5, 5), st.floats(1e-300, 10))
def test_fermi_is_the_logistic_function(gap, noise):
    assert fermi(gap, noise) == approx(expit(gap / noise), rel=1e-12, abs=1e-300)
