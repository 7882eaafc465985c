"""Black boxes that write down their own calls, in whichever process they are made."""

import os
import signal
from pathlib import Path

import numpy as np

import rlnn


class Coverage(rlnn.BlackBox):
    """The variable STOP, such as `SIGTERM 100`, ends the run in that call of the log CALLS."""

    @property
    def choose(self):
        return self.graph.nodes // 8

    def objective(self, state):
        log = Path(os.environ["CALLS"])
        with log.open("a") as file:
            file.write(
                f"{hash(tuple(self.graph.adjacency.indices.tolist()))} {state.nonzero()[0]}\n"
            )
        how, _, count = os.environ.get("STOP", "").partition(" ")
        if how and len(log.read_text().splitlines()) == int(count):
            if how == "error":
                raise OSError("the simulator is down")
            os.kill(os.getpid(), signal.Signals[how])
        return np.count_nonzero(state | (self.graph.adjacency @ state > 0))


class Flat(rlnn.BlackBox):
    choose = 3

    def objective(self, state):
        return 1.0


class Profit(rlnn.BlackBox):
    """Any number of nodes. A node's profit depends on its features and on its successors."""

    def objective(self, state):
        successors = np.diff(self.graph.successors.indptr)
        return state @ (self.graph.features[:, 1] / 1000 + successors - 2)
