"""A union of graphs treats each as if it were alone."""

import numpy as np
import pytest
import torch
from torch_geometric.nn import GCN, GraphSAGE

from rlnn import Graph, RLNNModule, Sampler
from rlnn.base.run import Run
from rlnn.energies.tensors import proposals
from rlnn.samplers.loop import sample
from rlnn.training import losses
from rlnn.training.rollouts import Visits

NETWORKS = {
    "gcn": lambda: {"name": "gcn", "layers": 2, "width": 4},
    "guided": lambda: {"name": "guided", "layers": 2},
    "sage": lambda: GraphSAGE(-1, 4, 2, 1),
    "normed": lambda: GCN(-1, 4, 2, 1, norm="graph_norm"),
}
TERMS = {"regularization": 0.5, "temperature": 0.2, "novelty": 0.3, "tabu": 0.4, "flips": 2}

pytestmark = pytest.mark.filterwarnings("ignore::rlnn.InputWarning")


def graph(nodes, edges, scale):
    rng = np.random.default_rng(nodes)
    weights = (scale * rng.uniform(1, 2, count) for count in (edges, nodes))
    return Graph.from_edges(nodes, *rng.integers(nodes, size=(2, edges)), *weights)


GRAPHS = [graph(9, 14, 1), graph(4, 0, 3), graph(6, 30, 10)]


@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("problem", ["mis", "clique", "maxcut"])
@pytest.mark.parametrize("loss", sorted(losses.LOSSES.keys() - {"best-tour"}))
def test_each_graph_has_the_loss_and_the_gradient_that_it_has_alone(
    network, problem, loss, monkeypatch
):
    monkeypatch.setattr(proposals, "bernoulli", lambda chance, _: chance >= 0.5)
    torch.manual_seed(0)
    module = RLNNModule(problem, NETWORKS[network](), loss, **TERMS)
    for weight in module.parameters():
        torch.nn.init.normal_(weight, std=0.3)
    states, traces = ([torch.rand(one.nodes, 3) for one in GRAPHS] for _ in range(2))

    def measure(*places):
        energy = module.energy_of([module.pose(GRAPHS[place]) for place in places])
        x, trace = (torch.cat([part[place] for place in places]) for part in (states, traces))
        time = torch.tensor([0, 0.3, 0.9])
        visits = Visits(energy, module.network.prepare(energy), x.round(), trace, time, None)
        reference = torch.cat([traces[place][:, :1].round() for place in places])
        return module.measure(visits._replace(reference=reference))["loss"]

    together, alone = measure(0, 1, 2), torch.stack([measure(place) for place in range(3)])
    torch.testing.assert_close(together, alone, rtol=1e-4, atol=1e-3)
    gradients = [torch.autograd.grad(one.mean(), module.parameters()) for one in (together, alone)]
    torch.testing.assert_close(*gradients, rtol=1e-3, atol=1e-2)


def test_each_graph_keeps_its_own_best_state():
    module, visited = RLNNModule("maxcut", "guided"), []
    problems = [module.pose(one) for one in GRAPHS]

    class Random(Sampler):
        def step(self, energy, states, memory, time, generator):
            visited.append(states.T.numpy())
            return energy.random_states(2, generator) if time < 0.9 else states, None

    best = sample(Random(), module.energy_of(problems), 2, 20, Run(0, 1)).states
    for problem, nodes in zip(problems, np.split(np.arange(19), [9, 13]), strict=True):
        lowest = np.min([problem.energy.value(states[:, nodes]) for states in visited], axis=0)
        assert problem.energy.value(best[:, nodes]) == pytest.approx(lowest)
