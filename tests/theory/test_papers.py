"""The papers' closed forms and the general solver, against reference values and each other."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import experiments
import meanfield
import vaxgame
from meanfield import ebola, hepatitis_b, yellow_fever, zika

SINGLE = {"hepatitis-b": hepatitis_b, "ebola": ebola, "zika": zika}


def printed(text):
    """Equal once rounded to the digits of `text`."""
    mantissa, _, exponent = text.partition("e")
    return approx(
        float(text), abs=0.5 * 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    )


def random_games(name, count, seed=0):
    game, rng = vaxgame.load(name), np.random.default_rng(seed)
    ranges = {
        key: p.range or (0.75 * p.default, 1.25 * p.default)
        for key, p in game.parameters.items()
        if p.group == "model"
    }
    return [
        game.replace(**{key: rng.uniform(*span) for key, span in ranges.items()})
        for _ in range(count)
    ]


def elasticities(game, output):
    return experiments.sensitivity(game, outputs=[output]).indices.set_index("parameter")["value"]


def test_yellow_fever_reference_values():
    game = vaxgame.load("yellow-fever")
    found = meanfield.solve(game)
    assert printed("2.262335") == found.R0
    assert found.herd_immunity == {"p": printed("0.804617"), "e": printed("0.557979")}
    assert [n.uptake for n in found.nash] == [{"p": printed("0.648245"), "e": 0}]
    assert [n.uptake["e"] for n in meanfield.solve(game.choosing("e")).nash] == [
        printed("0.321138")
    ]
    assert found.critical_cost["p"] == printed("0.120664") == yellow_fever.critical_cost(game)
    assert (
        1e4 * found.nash[0].incidence
        == printed("3.844")
        == 1e4 * yellow_fever.price_of_anarchy(game)
    )
    assert 1e4 * found.steady_states[0].incidence == printed("19.781")
    indices = elasticities(game.choosing("p"), "nash_p")
    assert (indices["a"], indices["mu_V"]) == (printed("1.0853"), printed("-0.7235"))


def test_yellow_fever_has_three_equilibria_when_prevention_is_cheaper():
    found = meanfield.solve(vaxgame.load("yellow-fever", C_B=2.25))
    assert [(*n.uptake.values(), n.stable) for n in found.nash] == [
        (printed("0.648245"), 0, True),
        (0, printed("0.449559"), True),
        (printed("0.450337"), printed("0.200029"), False),
    ]


def test_hepatitis_b_reference_values():
    game = vaxgame.load("hepatitis-b")
    found = meanfield.solve(game)
    assert (found.R0, found.herd_immunity["p"]) == (printed("3.109462"), printed("0.110646"))
    assert (found.nash[0].uptake["p"], found.critical_cost["p"]) == (
        printed("0.110545"),
        printed("0.218600"),
    )
    assert meanfield.solve(game.replace(K_v=284.2)).nash[0].uptake["p"] == printed("0.086934")
    state = found.steady_states[0].compartments
    assert (state["y"], state["c"]) == (printed("0.00552446"), printed("0.02316464"))


@pytest.mark.parametrize(
    ("xi", "expected"),
    [
        (2, "1.262130 7.301333e-4 7.215772e-4 0.00563385 256.158"),
        (3, "1.893195 2.487894e-3 2.479338e-3 0.01050321 477.556"),
        (4, "2.524260 4.245655e-3 4.237099e-3 0.01233691 560.930"),
    ],
)
def test_ebola_reference_values(xi, expected):
    found = meanfield.solve(vaxgame.load("ebola", xi=xi))
    figures = [
        found.R0,
        found.herd_immunity["phi"],
        found.nash[0].uptake["phi"],
        found.critical_cost["phi"],
    ]
    assert [*figures, found.steady_states[0].compartments["I"]] == list(
        map(printed, expected.split())
    )


def test_zika_reference_values():
    game = vaxgame.load("zika")
    found = meanfield.solve(game)
    assert (found.R0, found.herd_immunity["c_b"]) == (printed("1.133010"), printed("0.088610"))
    assert (found.nash[0].uptake["c_b"], 1e5 * found.nash[0].incidence) == (
        printed("0.088591"),
        printed("0.037"),
    )
    for level, cases in ((0.0885, "0.213"), (0.051, "70.4")):
        assert 1e5 * meanfield.steady_states(game, c_b=level)[0].incidence == printed(cases)
    assert meanfield.solve(game.replace(C_DEET=365 * 0.0315)).nash[0].uptake["c_b"] == printed(
        "0.0815"
    )
    indices = elasticities(game, "nash_c_b")[["beta_vh", "beta_hh", "mu_v", "gamma"]]
    assert list(indices) == list(map(printed, ["5.144", "2.742", "-4.876", "-7.306"]))


def assert_at_rest(paper, game, state, *levels):
    change = paper.derivatives(game, state, *levels)
    # No flow is faster than about 10 per unit of time, so this is relative to each one's size.
    assert all(abs(change[name]) <= 1e-9 * amount + 1e-18 for name, amount in state.items())


@pytest.mark.parametrize("name", SINGLE)
def test_closed_forms_and_general_solver_agree(name):
    paper = SINGLE[name]
    for game in random_games(name, 15):
        found, (measure,) = meanfield.solve(game), game.measures
        (nash,) = found.nash
        level = nash.uptake[measure]
        assert (
            found.R0,
            found.herd_immunity[measure],
            level,
            nash.R,
            found.critical_cost[measure],
        ) == approx(
            (
                paper.basic_reproduction_number(game),
                paper.herd_immunity(game),
                paper.nash(game),
                paper.reproduction_number(game, level),
                paper.critical_cost(game),
            ),
            rel=1e-6,
        )
        assert nash.incidence == approx(paper.price_of_anarchy(game), rel=1e-6, abs=0)
        state = nash.steady_states[0].compartments
        assert state == approx(paper.endemic_state(game, level), rel=1e-6, abs=0)
        assert_at_rest(paper, game, state, level)
        assert_at_rest(paper, game, paper.endemic_state(game), 0.0)
        assert_at_rest(paper, game, paper.disease_free_state(game), 0.0)


def test_yellow_fever_closed_forms_and_general_solver_agree():
    counts = set()
    for game in random_games("yellow-fever", 10, seed=1):
        found = meanfield.solve(game)
        expected = sorted(
            point
            for point in zip(*yellow_fever.joint_equilibria(game), strict=True)
            if np.isfinite(point[0])
        )
        np.testing.assert_allclose(
            sorted(tuple(n.uptake.values()) for n in found.nash), expected, rtol=1e-6
        )
        assert (found.R0, *found.herd_immunity.values()) == approx(
            (
                yellow_fever.basic_reproduction_number(game),
                yellow_fever.herd_immunity_vaccination(game),
                yellow_fever.herd_immunity_bite_prevention(game),
            ),
            rel=1e-6,
        )
        for nash in found.nash:
            state, levels = nash.steady_states[0].compartments, nash.uptake.values()
            assert state == approx(yellow_fever.endemic_state(game, *levels), rel=1e-6, abs=0)
            assert_at_rest(yellow_fever, game, state, *levels)
        held = (
            meanfield.solve(game.replace(e=0.1)).nash[0].uptake["p"],
            meanfield.solve(game.replace(p=0.2)).nash[0].uptake["e"],
        )
        assert held == approx(
            (
                yellow_fever.nash_vaccination(game, 0.1),
                yellow_fever.nash_bite_prevention(game, 0.2),
            ),
            rel=1e-6,
        )
        counts.add(len(expected))
    assert counts == {1, 3}


@pytest.mark.parametrize("name", SINGLE)
def test_closed_forms_take_arrays(name):
    games = random_games(name, 5)
    columns = {
        key: [g[key] for g in games] for key, p in games[0].parameters.items() if p.group == "model"
    }
    assert SINGLE[name].nash(games[0].vary(**columns)) == approx(
        [float(SINGLE[name].nash(g)) for g in games]
    )


@pytest.mark.parametrize(("name", "paper"), [*SINGLE.items(), ("yellow-fever", yellow_fever)])
def test_declared_ode_and_R_formula_are_the_papers(name, paper):
    game = vaxgame.load(name)
    levels = dict.fromkeys(game.measures, 1e-3)
    course = meanfield.time_course(
        game.replace(**levels), 3, start="outbreak", size=1000, points=13
    )
    times = course["year"] * (1 if game.time_unit == "year" else 365)
    columns = list(game.compartments)
    own = paper.time_course(game, course.loc[0, columns].to_dict(), times, **levels)
    np.testing.assert_allclose(course[columns], own[columns], rtol=1e-3, atol=1e-7)
    formula = meanfield.equations(game)[-1].formula
    values = {symbol: {**game.values, **levels}[symbol.name] for symbol in formula.free_symbols}
    assert float(formula.subs(values)) == approx(paper.reproduction_number(game, **levels))
