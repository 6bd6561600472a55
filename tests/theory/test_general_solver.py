"""Games that no paper of ours solves, whose answers are known by other means."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.optimize import brentq
from support import ROOT, childhood

import abm
import experiments
import meanfield
import vaxgame
from meanfield.endemic import steady_states

SIS = {
    "name": "sis",
    "time_unit": "year",
    "parameters": {"beta": 30, "gamma": 10, "cost": 0.2},
    "populations": {
        "people": {"compartments": ["S", "I"], "infected": ["I"], "size": 500, "total": "N"}
    },
    "forces": {"lambda": {"by": {"I": "beta"}}},
    "flows": {
        "infections": [{"from": "S", "to": "I", "force": "lambda", "susceptibility": "1 - u"}],
        "transitions": [{"from": "I", "to": "S", "rate": "gamma"}],
    },
    "measures": {"u": {"kind": "time", "adopt": "-cost", "decline": "-I / N"}},
}
STRAINS = {
    "name": "strains",
    "time_unit": "year",
    "parameters": {"b1": 4, "b2": 3, "g": 1, "mu": 0.1, "r": 0.2},
    "populations": {
        "people": {"compartments": ["S", "I1", "I2", "V", "R"], "infected": ["I1", "I2"]}
    },
    "forces": {"l1": {"by": {"I1": "b1"}}, "l2": {"by": {"I2": "b2"}}},
    "flows": {
        "births": [{"to": "S", "rate": "(1-p)*mu"}, {"to": "V", "rate": "p*mu"}],
        "infections": [
            {"from": "S", "to": "I1", "force": "l1"},
            {"from": "S", "to": "I2", "force": "l2"},
            {"from": "V", "to": "I2", "force": "l2", "susceptibility": 0.5},
        ],
        "transitions": [{"from": ["I1", "I2"], "to": "R", "rate": "g"}],
        "deaths": [{"from": ["S", "I1", "I2", "V", "R"], "rate": "mu"}],
    },
    "measures": {
        "p": {"kind": "birth", "adopt": "-r-0.5*l2/(l2+mu)", "decline": "-(l1+l2)/(l1+l2+mu)"}
    },
}


def with_flows(declaration, **flows):
    return declaration | {"flows": declaration["flows"] | flows}


@pytest.mark.parametrize(
    ("R0", "r"), [(15, 0.2), (4, 0.5), (2, 0.7), (0.8, 0.1), (15, 1e-7), (15, 1.5)]
)
def test_childhood_nash_coverage_is_bauch_and_earns(R0, r):
    (nash,) = meanfield.solve(vaxgame.load(ROOT / "examples/childhood.toml", R0=R0, r=r)).nash
    assert nash.uptake["p"] == approx(max(0, 1 - 1 / (R0 * (1 - r))) if r < 1 else 0, abs=1e-10)
    assert nash.stable


@pytest.mark.parametrize("discount", [0, 0.03])
def test_derived_payoffs_give_the_same_nash_point_as_the_formula(discount):
    infections = [{"from": "S", "to": "I", "force": "lambda", "cost": 1}]
    declared = with_flows(
        childhood(measures={"p": {"kind": "birth", "cost": "r"}}), infections=infections
    )
    game = vaxgame.declare(declared).replace(discount_rate=discount)
    force = (game.mu + discount) * game.r / (1 - game.r)
    assert meanfield.solve(game).nash[0].uptake["p"] == approx(1 - (1 + force / game.mu) / game.R0)


def test_two_measures_with_derived_payoffs_leave_no_better_plan():
    """Checked by value iteration on one person's choices, which the solver does not use."""
    game = vaxgame.load(ROOT / "examples/masks_and_boosters.toml", C_mask=7)
    (nash,) = meanfield.solve(game).nash
    force, fading = nash.steady_states[0].forces["lambda"], game.mu + game.discount_rate

    def lifetime_cost(booster, mask):
        S = V = I = R = 0.0
        infection = force * (1 - game.filtering * mask)
        for _ in range(3000):
            S = (
                booster * (game.C_dose + V) + mask * game.C_mask + infection * (game.C_visit + I)
            ) / (booster + infection + fading)
            I = (game.C_ill + game.gamma * R) / (game.gamma + fading)
            V = R = game.omega * S / (game.omega + fading)
        return S

    best = min(lifetime_cost(booster, mask) for booster in (0, 0.5, 2) for mask in (0, 0.5, 1))
    assert lifetime_cost(**nash.uptake) == approx(best, rel=1e-7)
    assert nash.uptake["mask"] == 1
    assert nash.uptake["booster"] > 0


def test_a_closed_population_keeps_its_declared_size():
    found = meanfield.solve(vaxgame.declare(SIS))
    endemic, free = found.steady_states
    assert endemic.compartments == approx({"S": 500 / 3, "I": 1000 / 3})
    assert (endemic.stable, free.stable) == (True, False)
    assert found.nash[0].uptake["u"] == approx(1 - 1 / (3 * 0.8))


def test_births_in_proportion_to_the_population_are_the_same_as_constant_ones():
    births = [
        {"to": "S", "rate": "(1 - p) * mu * (S + I + R)"},
        {"to": "R", "rate": "p * mu * (S + I + R)"},
    ]
    found = meanfield.solve(vaxgame.declare(with_flows(childhood(), births=births)))
    assert found.nash[0].uptake["p"] == approx(1 - 1 / 12)
    assert found.nash[0].steady_states[0].stable


def test_coexisting_endemic_states_are_found_and_announced():
    """Saturating treatment bends the endemic branch backward: its states solve a quadratic."""
    recovery = [{"from": "I", "to": "S", "rate": "gamma + 40 / (1 + 50 * I / N)"}]
    game = vaxgame.declare(with_flows(SIS, transitions=recovery))
    found = meanfield.solve(game)
    roots = np.roots(np.polysub(np.polymul([-30, 20], [50, 1]), [40]))
    assert approx(0.6) == found.R0
    assert [s.compartments["I"] / 500 for s in found.steady_states] == approx(
        [*sorted(roots)[::-1], 0]
    )
    assert [s.stable for s in found.steady_states] == [True, False, True]
    assert any("coexist" in note for note in found.notes)
    jumping = meanfield.solve(game.replace(cost=0.01))
    assert not jumping.nash
    assert any("jumps" in note for note in jumping.notes)


def test_a_free_measure_has_a_continuum():
    found = meanfield.solve(vaxgame.load("zika", C_DEET=0))
    (nash,) = found.nash
    assert (nash.uptake["c_b"], nash.continuum_to["c_b"]) == approx((found.herd_immunity["c_b"], 1))
    assert any("continuum" in note for note in found.notes)


def test_two_equal_measures_have_a_continuum_between_them():
    measure = SIS["measures"]["u"]
    infections = [
        {"from": "S", "to": "I", "force": "lambda", "susceptibility": "(1 - u) * (1 - w)"}
    ]
    found = meanfield.solve(
        vaxgame.declare(
            with_flows(SIS, infections=infections) | {"measures": {"u": measure, "w": measure}}
        )
    )
    assert any(nash.continuum_to for nash in found.nash)
    for nash in found.nash:
        assert (1 - nash.uptake["u"]) * (1 - nash.uptake["w"]) == approx(1 / (3 * 0.8))


def test_three_measures_meet_in_the_interior():
    infections = [
        {"from": "S", "to": "I", "force": "lambda", "susceptibility": "1 - (u + v + w) / 3"}
    ]
    measures = {
        name: {"kind": "time", "adopt": f"-{slope} * {name}", "decline": "-I / N"}
        for name, slope in zip("uvw", (1, 2, 3), strict=True)
    }
    found = meanfield.solve(
        vaxgame.declare(with_flows(SIS, infections=infections) | {"measures": measures})
    )
    prevalence = brentq(lambda i: 3 * (1 - 11 * i / 18) * (1 - i) - 1, 0, 1)
    assert [(n.uptake, n.stable) for n in found.nash] == [
        (approx({"u": prevalence, "v": prevalence / 2, "w": prevalence / 3}), True)
    ]


def test_imports_keep_the_disease_below_the_threshold():
    game = vaxgame.declare(SIS).replace(beta=5, import_hazard=0.01)
    (state,) = meanfield.steady_states(game)
    assert state.compartments["I"] / 500 == approx(
        brentq(lambda i: (5 * i + 0.01) * (1 - i) - 10 * i, 0, 1)
    )
    cheap = meanfield.solve(vaxgame.load("zika", import_hazard=1e-8))
    assert (cheap.converged, cheap.nash[0].uptake["c_b"]) == (True, 1)


@pytest.mark.parametrize("name", vaxgame.GAMES[1:])
def test_the_papers_games_have_nothing_to_warn_of(name):
    found = meanfield.solve(vaxgame.load(name))
    assert (found.converged, found.notes) == (True, ())


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(steady_states, "_MOST_STEPS", 1)
    found = meanfield.solve(vaxgame.load("hepatitis-b"))
    assert not found.converged
    assert "did not converge" in found.notes[0]


def test_a_population_with_no_steady_size_is_refused():
    with pytest.raises(vaxgame.InputError, match="births that balance"):
        meanfield.solve(vaxgame.declare(with_flows(childhood(), births=[])))


@pytest.mark.parametrize(
    ("name", "values", "settles"), [("hepatitis-b", {"K_v": 284.2}, True), ("ebola", {}, False)]
)
def test_the_verdict_on_imitation_is_what_the_ode_does(name, values, settles):
    game = vaxgame.load(name, **values)
    (nash,), (measure,) = meanfield.solve(game).nash, game.measures
    late = meanfield.time_course(game, 2000, points=4001)[measure][-600:] / nash.uptake[measure]
    assert nash.imitation.settles is settles
    assert (
        (np.ptp(late) < 1e-3 and late.mean() == approx(1, abs=1e-3))
        if settles
        else np.ptp(late) > 0.1
    )


@pytest.mark.parametrize("p", [0.1, 0.1875, 0.19, 0.3])
def test_two_strains_rest_where_the_ode_ends(p):
    game = vaxgame.declare(STRAINS).replace(p=p)
    found, end = (
        meanfield.solve(game),
        meanfield.time_course(game, 5000, start={"S": 0.9, "I1": 0.05, "I2": 0.05}).iloc[-1],
    )
    assert found.converged
    assert found.steady_states[0].compartments == approx(
        end[list(game.compartments)].to_dict(), abs=1e-5
    )


def test_derived_payoffs_do_not_depend_on_the_order_of_groups():
    def nash(order):
        flows = {
            "births": [{"to": "A", "rate": 0.016}, {"to": "B", "rate": 0.004}],
            "infections": [
                {
                    "from": group,
                    "to": f"I{group}",
                    "force": "lambda",
                    "susceptibility": f"{share} * (1 - u)",
                    "cost": 1,
                }
                for group, share in (("A", 0.1), ("B", 20))
            ],
            "transitions": [{"from": f"I{group}", "to": group, "rate": "gamma"} for group in "AB"],
            "deaths": [{"from": order, "rate": 0.02}],
        }
        changes = {
            "flows": flows,
            "forces": {"lambda": {"by": {"IA": "beta", "IB": "beta"}}},
            "populations": {"people": {"compartments": order, "infected": ["IA", "IB"]}},
            "measures": {"u": {"kind": "time", "cost": "cost"}},
        }
        return meanfield.solve(vaxgame.declare(SIS | changes)).nash[0].uptake["u"]

    assert 0 < nash(["A", "B", "IA", "IB"]) == approx(nash(["B", "IB", "A", "IA"]))


def test_a_payoff_from_prevalence_is_weighed_against_the_measures_cost():
    game = vaxgame.declare(SIS)
    assert meanfield.solve(game).critical_cost["u"] == approx(2 / 3)
    (agent, *_) = abm.EndemicModel(game, size=10, start={"S": 5, "I": 5}).agents
    assert agent.advantage("u", {"lambda": 1}) == approx((0.5 - 0.2) / 0.2)


@pytest.mark.parametrize(("name", "measure"), [("zika", "c_b"), ("yellow-fever", "e")])
def test_under_full_protection_an_outbreak_just_fades(name, measure):
    assert (
        meanfield.time_course(vaxgame.load(name, **{measure: 1}), 1000).incidence.iloc[-1] < 1e-15
    )


@pytest.mark.parametrize(("measure", "price"), [("booster", "C_dose"), ("mask", "C_mask")])
def test_the_critical_cost_is_the_price_at_which_uptake_ends(measure, price):
    game = vaxgame.load(ROOT / "examples/masks_and_boosters.toml", choose=[measure])
    critical = meanfield.solve(game).critical_cost[measure]
    below, above = (meanfield.solve(game.replace(**{price: critical * f})) for f in (0.999, 1.001))
    assert below.nash[0].uptake[measure] > 0 == above.nash[0].uptake[measure]
    assert above.critical_cost[measure] == approx(critical)


def test_with_the_measure_held_coexisting_states_are_announced_and_respected():
    recovery = [{"from": "I", "to": "S", "rate": "gamma"}, {"from": "S", "to": "V", "rate": 0.5}]
    declared = with_flows(
        SIS,
        infections=[
            *SIS["flows"]["infections"],
            {"from": "V", "to": "I", "force": "lambda", "susceptibility": 0.1},
        ],
        transitions=[*recovery, {"from": "V", "to": "S", "rate": 0.07}],
    ) | {"populations": {"people": {"compartments": list("SVI"), "infected": ["I"], "total": "N"}}}
    game = vaxgame.declare(declared).replace(u=0.01)
    found = meanfield.solve(game)
    assert found.R0 < 1 < found.steady_states[0].incidence
    assert any("coexist" in note for note in found.notes)
    assert found.title.endswith("with u = 0.01")

    fading = experiments.compare(game, size=500, seasons=20, start="outbreak", seed=1)
    assert fading.gap["incidence"].value == 0

    sampled = experiments.sensitivity(
        game, method="prcc", outputs=["incidence"], samples=40, seed=1
    )
    summary, cases = sampled.to_dict(), sampled.samples.out_incidence
    assert summary["samples_below_threshold"] > 30
    assert summary["distribution"]["incidence"]["samples"] == (cases > 0).sum() > 30


@pytest.mark.parametrize(
    ("changes", "slip"),
    [
        ({"forces": {"lambda": {"by": {"I": "beta * I"}}}}, r"lambda\.by\.I: .* factor I"),
        ({"forces": {"lambda": {"by": {"I": "beta * S / N"}}}}, r"lambda\.by\.I: .* factor S"),
        (
            with_flows(SIS, transitions=[{"from": "I", "to": "S", "rate": "gamma * I"}]),
            r"transitions\[1\]: .* factor I",
        ),
    ],
)
def test_a_whole_term_in_place_of_a_rate_is_pointed_out(changes, slip):
    with pytest.warns(UserWarning, match=slip):
        vaxgame.declare(SIS | changes)


def test_a_rate_that_only_depends_on_its_compartment_is_not_pointed_out(recwarn):
    vaxgame.declare(with_flows(SIS, transitions=[{"from": "I", "to": "S", "rate": "9 / (1 + I)"}]))
    for name in vaxgame.GAMES[1:]:
        vaxgame.declare(vaxgame.load(name).declaration())
    assert not recwarn


@pytest.mark.parametrize(
    ("function", "game", "arguments"),
    [
        (meanfield.season, "zika", [0.5]),
        (meanfield.epidemic_curve, "zika", [0.5]),
        (abm.SeasonalModel, "zika", []),
        (meanfield.steady_states, "seasonal", []),
        (meanfield.equations, "seasonal", []),
        (meanfield.time_course, "seasonal", [1]),
        (abm.EndemicModel, "seasonal", []),
    ],
)
def test_the_wrong_kind_of_game_is_refused(function, game, arguments):
    for given in (vaxgame.load(game), game):
        with pytest.raises(vaxgame.InputError, match=f"{function.__name__} takes"):
            function(given, *arguments)


def test_births_that_balance_deaths_at_some_size_do_not_fix_the_size():
    births = [{"to": "S", "rate": "mu * (1 - p)"}]
    forces = {"lambda": {"by": {"I": "R0 * (gamma + mu)"}, "per": 1}}
    game = vaxgame.declare(with_flows(childhood(forces=forces), births=births))
    table = experiments.sweep(game, {"p": "0:0.9:91"}, workers=1).table()
    assert list(table.R) == approx(list(15 * (1 - table.p)))


def test_closed_groups_are_refused_at_any_rates():
    flows = {
        "infections": [{"from": f"S{g}", "to": f"I{g}", "force": "lambda"} for g in "12"],
        "transitions": [
            {"from": a + g, "to": b + g, "rate": rate}
            for g in "12"
            for a, b, rate in (("S", "V", "u"), ("V", "S", 0.04), ("I", "S", "gamma"))
        ],
    }
    people = {"compartments": [c + g for g in "12" for c in "SVI"], "infected": ["I1", "I2"]}
    changes = {
        "flows": flows,
        "populations": {"people": people},
        "forces": {"lambda": {"by": {"I1": "beta", "I2": "beta"}}},
        "measures": {"u": {"kind": "time", "adopt": -0.1, "decline": "-lambda"}},
    }
    game = vaxgame.declare(SIS | changes)
    for level in np.arange(1, 100) / 100:
        with pytest.raises(vaxgame.InputError, match="one steady size"):
            meanfield.solve(game.replace(u=level))
    assert experiments.sweep(game, {"u": "0.01:0.99:99"}, workers=1).failed == 99


def test_herd_immunity_is_found_where_more_protection_backfires():
    risk = "1 - 2.4 * u + 2 * u^2"
    infections = [{"from": "S", "to": "I", "force": "lambda", "susceptibility": risk}]
    game = vaxgame.declare(with_flows(SIS, infections=infections)).replace(beta=34.5)
    assert meanfield.solve(game).herd_immunity["u"] == approx(
        min(np.roots([2, -2.4, 1 - 1 / 3.45]))
    )
