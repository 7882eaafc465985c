import os

import pytest
import torch

from rlnn import RLNNModule
from rlnn.training.setup.threads import training_threads


@pytest.mark.parametrize(
    ("network", "variable", "threads"), [("guided", None, 1), ("guided", "2", 2), ("gcn", None, 2)]
)
def test_a_small_network_gets_one_thread_unless_the_user_says(network, variable, threads, request):
    before = torch.get_num_threads()
    request.addfinalizer(lambda: torch.set_num_threads(before))
    torch.set_num_threads(2)
    os.environ.pop("OMP_NUM_THREADS", None)
    os.environ.update({"OMP_NUM_THREADS": variable} if variable else {})
    with training_threads(RLNNModule(network=network)):
        assert torch.get_num_threads() == threads
    assert (torch.get_num_threads(), os.environ.get("OMP_NUM_THREADS")) == (2, variable)
