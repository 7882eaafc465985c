import networkx as nx
import numpy as np

import rlnn
from rlnn.formats.for_problems import read_input
from rlnn.problems.depots import Depots
from rlnn.samplers.black_box.moves import ranked


def test_nodes_that_flip_together_are_no_neighbours_and_the_rest_keep_their_order():
    box = Depots(read_input(rlnn.BlackBox, nx.path_graph(7))).energy
    scores, allowed = -np.arange(7.0), np.arange(7) != 2
    assert ranked(box, scores, allowed, 1).tolist() == [0, 1, 3, 4, 5, 6]
    assert ranked(box, scores, allowed, 2).tolist() == [0, 3, 1, 4, 5, 6]
    assert ranked(box, scores, allowed, 5).tolist() == [0, 3, 5, 1, 4, 6]
