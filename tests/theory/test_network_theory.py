import EoN
import networkx as nx
import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import abm
import experiments
import meanfield
import vaxgame

FIXED = vaxgame.load("seasonal", recovery_rate=1 / 3, revision_share=0, initial_infected=10)


@pytest.mark.parametrize(
    "network", ["er:n=10000,degree=6", "ba:n=10000,degree=8", "configuration:n=10000,min_degree=3"]
)
@pytest.mark.parametrize(
    ("vaccine", "efficacy"), [("leaky", 1), ("leaky", 0.6), ("all-or-nothing", 0.6)]
)
def test_message_passing_predicts_major_outbreaks_on_tree_like_graphs(network, vaccine, efficacy):
    game = FIXED.replace(edge_rate=0.25, initial_coverage=0.3, vaccine=vaccine, efficacy=efficacy)
    graph = vaxgame.load_network(network, seed=1)
    agents = experiments.simulate(game, network=graph, seasons=10, replicates=40, seed=1)
    assert meanfield.solve(game, network=graph).long_run.epidemic_size == approx(
        agents.major_outbreak["size"], abs=0.01
    )


def test_message_passing_predicts_each_persons_risk_with_weights():
    graph, rng = nx.random_regular_graph(4, 3000, seed=1), np.random.default_rng(1)
    nx.set_edge_attributes(graph, {edge: rng.exponential() for edge in graph.edges}, "time")
    network = vaxgame.load_network(graph, weight="time")
    game = FIXED.replace(edge_rate=0.6, initial_coverage=0, initial_infected=60)
    seen = (
        experiments.simulate(game, network=network, seasons=2000, replicates=2, seed=1)
        .people()
        .risk
    )
    error = seen - meanfield.solve(game, network=network).people().risk
    # Sampling alone gives each person an error of at most 0.5 / sqrt(2000).
    assert np.sqrt((error**2).mean()) < 0.5 / np.sqrt(2000)
    assert seen.std() > 5 * error.std()


def test_degree_based_theory_agrees_with_the_edge_based_model():
    graph = nx.barabasi_albert_graph(10_000, 4, seed=1)
    game = FIXED.replace(edge_rate=0.1, initial_coverage=0)
    recovered = EoN.EBCM_from_graph(graph, 0.1, 1 / 3, rho=0.001, tmax=300)[-1][-1] / 10_000
    assert meanfield.solve(game, network=graph, theory="degree").long_run.epidemic_size == approx(
        recovered, abs=1e-5
    )
    assert meanfield.solve(game, network=graph).long_run.epidemic_size == approx(0.695, abs=0.005)


@pytest.mark.parametrize("theory", ["message-passing", "degree"])
def test_thresholds_on_a_regular_graph_have_closed_forms(theory):
    found = meanfield.solve(
        FIXED.replace(edge_rate=0.5, efficacy=1), network="regular:n=500,degree=5", theory=theory
    )
    assert (found.R0, found.threshold_edge_rate, found.herd_immunity["coverage"]) == approx(
        (4 * 0.6, 1 / 9, 1 - 1 / 2.4)
    )


def test_the_threshold_is_the_non_backtracking_eigenvalue():
    graph = nx.karate_club_graph()
    adjacency, identity = nx.to_numpy_array(graph, weight=None), np.eye(34)
    ihara = np.block([[adjacency, identity - np.diag(adjacency.sum(0))], [identity, 0 * identity]])
    found = meanfield.solve(FIXED.replace(edge_rate=1 / 3), network=graph)
    assert approx(np.linalg.eigvals(ihara).real.max() / 2) == found.R0
    assert (
        meanfield.solve(
            FIXED.replace(edge_rate=9), network=nx.balanced_tree(2, 4)
        ).threshold_edge_rate
        is None
    )


@pytest.mark.parametrize("weight", [0, 1])
def test_imitation_on_a_dense_graph_is_the_well_mixed_game(weight):
    game = vaxgame.load("seasonal", society_weight=weight, edge_rate=0.8333 / 400, free_doses=0.05)
    dense = meanfield.solve(game, network=nx.complete_graph(401))
    # Transmissibility on each edge falls short of its well-mixed value by a share R0 / 400.
    assert dense.long_run.coverage == approx(
        meanfield.solve(game, size=401).long_run.coverage, abs=0.01
    )


def test_clustering_makes_theory_overshoot():
    found = experiments.compare(
        FIXED.replace(edge_rate=0.25, initial_coverage=0),
        network="ws:n=4000,degree=6,rewire=0.01",
        seasons=20,
        seed=1,
    )
    assert found.gap["epidemic_size"].high < -0.1
    assert any("clustering" in sentence for sentence in found.sentences())


@pytest.mark.parametrize(("kind", "rate"), [("lattice", 0.46), ("er", 0.51), ("ba", 0.55)])
def test_calibration_finds_the_fields_edge_rates(kind, rate):
    game = FIXED.replace(initial_coverage=0, initial_infected=5)
    network = vaxgame.load_network(f"{kind}:n=10000,degree=4", seed=1)
    assert abm.SeasonalModel(game, network=network).edge_rate == approx(rate, rel=0.15)
    size = experiments.simulate(game, network=network, seed=1, replicates=1).major_outbreak["size"]
    assert size / network.largest_component().mean() == approx(
        meanfield.season(game, 0).epidemic_size, abs=0.01
    )
