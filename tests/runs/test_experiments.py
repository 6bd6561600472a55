import numpy as np
import pytest
from scipy import stats
from support import ALPHA

import experiments
import vaxgame
from experiments.estimates import long_run_mean


@pytest.mark.parametrize("replicates", [1, 5])
def test_intervals_cover_the_truth_95_times_in_100(replicates):
    rng = np.random.default_rng(1)
    missed = sum(
        long_run_mean(rng.normal(size=(replicates, 200))).excludes_zero for _ in range(3000)
    )
    assert stats.binomtest(missed, 3000, 0.05).pvalue > ALPHA


def test_the_long_run_is_the_second_half_then_the_replicates():
    assert long_run_mean(np.array([[9, 9, 1, 3], [9, 8, np.nan, np.nan]])).value == 5


def test_policies_spend_alike_and_hubs_are_the_best_buy():
    game = vaxgame.load(
        "seasonal", efficacy=1, vaccine_cost=0.6, free_doses_for=range(999, 800, -1)
    )
    table = (
        experiments.policies(
            game, network="ba:n=1000,degree=4", budget=0.05, seasons=60, replicates=20, seed=1
        )
        .table()
        .set_index("policy")
    )
    assert table.index[0] == "free doses by degree"
    assert table.behind_low.iloc[1] > 0
    assert list(table.spent.drop("no subsidy")) == pytest.approx([0.05] * 4, rel=0.1)
    assert list(table.payoff) == pytest.approx(list(-0.6 * table.coverage - table.epidemic_size))


def test_common_random_numbers_make_differences_precise():
    from experiments.replicates import Design
    from experiments.seasonal.simulation import simulate_seasonal
    from vaxgame.networks.setting import setting_of

    design = Design(setting_of(None, "er:n=1000,degree=6", None, 1), 1, 200, 1)
    game = vaxgame.load("seasonal", initial_coverage=0, initial_infected=20)
    low, high = (
        simulate_seasonal(game.replace(edge_rate=rate), design, paired=True)._series[
            "epidemic_size"
        ]
        for rate in (0.1, 0.101)
    )
    assert np.all(high >= low)
    assert (high - low).std() < low.std() / 2


def test_structures_are_compared_under_both_rules():
    found = experiments.structures(
        vaxgame.load("seasonal", efficacy=1), size=400, seasons=30, replicates=3, seed=1, workers=1
    )
    by_cost, by_degree = found.tables().values()
    means = (
        by_cost.groupby(["network", "rule", by_cost.vaccine_cost > 0.4]).coverage.mean().unstack()
    )
    assert len(means) == 8
    assert np.all(means[False] > means[True])
    assert set(by_degree.network) == {"random", "scale-free"}
    assert len(found.plot("by_degree").axes) == 2
