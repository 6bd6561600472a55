import networkx as nx
import numpy as np
import pytest
from support import assert_mean, assert_same_mean

import vaxgame
from vaxgame.networks.generators import GENERATORS


def graph_of(specification, seed=1):
    return vaxgame.load_network(specification, seed=seed).to_networkx()


@pytest.mark.parametrize("kind", GENERATORS)
def test_generated_graphs_are_simple_seeded_and_described_rightly(kind):
    network = vaxgame.load_network(f"{kind}:n=400")
    graph, figures = network.to_networkx(), network.to_dict()
    assert (len(graph), graph.size(), nx.number_of_selfloops(graph)) == (400, network.edge_count, 0)
    assert (network.to_scipy() != network.to_scipy().T).nnz == 0
    assert vaxgame.load_network(**network.origin).checksum == network.checksum
    assert figures["clustering"] == pytest.approx(nx.transitivity(graph))
    assert figures["components"] == nx.number_connected_components(graph)


def test_fixed_structures_are_networkxs():
    assert nx.is_isomorphic(graph_of("lattice:n=25"), nx.grid_2d_graph(5, 5, periodic=True))
    assert nx.is_isomorphic(graph_of("ring:n=11,degree=4"), nx.circulant_graph(11, [1, 2]))
    assert nx.is_isomorphic(graph_of("er:n=8,degree=7"), nx.complete_graph(8))
    assert {degree for _, degree in graph_of("regular:n=20,degree=15").degree} == {15}


@pytest.mark.parametrize(
    ("specification", "peer"),
    [
        ("ba:n=300,degree=6", lambda seed: nx.barabasi_albert_graph(300, 3, seed)),
        ("er:n=300,degree=6", lambda seed: nx.fast_gnp_random_graph(300, 6 / 299, seed)),
        ("ws:n=300,degree=6,rewire=0.3", lambda seed: nx.watts_strogatz_graph(300, 6, 0.3, seed)),
        (
            "block:n=300,degree=6,blocks=2,mixing=0.2",
            lambda seed: nx.planted_partition_graph(2, 150, 4.8 / 149, 1.2 / 150, seed),
        ),
    ],
)
def test_random_structures_have_networkxs_statistics(specification, peer):
    def statistics(graph):
        degrees = np.array([degree for _, degree in graph.degree])
        return degrees.mean(), degrees.var(), (degrees <= 4).mean(), nx.transitivity(graph)

    assert_same_mean(
        [statistics(graph_of(specification, seed)) for seed in range(60)],
        [statistics(peer(seed)) for seed in range(60)],
    )


def test_configuration_degrees_follow_their_power_law():
    degrees = vaxgame.load_network(
        "configuration:n=50000,exponent=3,min_degree=2,max_degree=4", seed=1
    ).degrees
    assert_mean(degrees == 2, 2**-3 / sum(k**-3 for k in (2, 3, 4)))


@pytest.mark.parametrize(
    ("specification", "message"),
    [
        ("ba:n=100,degree=3", "even"),
        ("ba:n=100,degre=4", 'Did you mean "degree"'),
        ("ba:degree=4", "number of people"),
        ("er:n=5,degree=9", "needs more than 5"),
        ("er:n=1e9", "n must be from"),
        ("er:n=1e7,degree=1000", "past the limit"),
        ("lattice:n=10", "square"),
        ("latice:n=9", 'Did you mean "lattice"'),
    ],
)
def test_a_bad_generator_is_refused(specification, message):
    with pytest.raises(vaxgame.InputError, match=message):
        vaxgame.load_network(specification)
