import math
from typing import Any

import numpy as np

from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.terms import Rows
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.instances import Program


class IntegerProgram(ConstrainedProblem):
    """A linear or quadratic objective over bounded integers, under linear constraints."""

    name = "program"
    instance_type = Program
    graph: Program

    def __init__(
        self, graph: Any, penalty: float | None = None, maximize: bool | None = None
    ) -> None:
        """`maximize` overrides the direction that the program states."""
        self.maximize = graph.maximize if maximize is None else bool(maximize)
        super().__init__(graph, penalty)

    def build_model(self) -> Model:
        """The model's variables z count from 0, and stand for x = lowest + step·z."""
        program, sign = self.graph, -1 if self.maximize else 1
        lowest, steps, square = program.lowest, program.steps, program.quadratic.tocoo()
        model = Model(sign * self._polynomial(lowest))
        z = model.integers((program.highest - lowest) / steps)
        model.add_costs(z, sign * steps * (program.linear + square @ lowest + square.T @ lowest))
        weights = sign * square.data * steps[square.row] * steps[square.col]
        model.add_products(z[square.row], z[square.col], weights)
        lower, upper = np.vstack(self._rows().gaps(lowest[None]))
        model.add_rows(z, program.matrix * steps, lower, upper, program.weights, program.names)
        return model

    def objective(self, state: np.ndarray) -> float:
        soft, x = np.isfinite(self.graph.weights), self.assignment(state)
        fines = math.fsum(self._excess(x)[soft] * self.graph.weights[soft])
        return self._polynomial(x) + (-fines if self.maximize else fines)

    def violations(self, state: np.ndarray) -> list[str]:
        broken = (self._excess(self.assignment(state)) > 0) & np.isinf(self.graph.weights)
        return [str(self.graph.names[row]) for row in np.flatnonzero(broken).tolist()]

    def selected(self, state: np.ndarray) -> np.ndarray:
        program = self.graph
        is_binary = (program.lowest >= 0) & (program.highest <= 1) | (program.steps == 2)
        return is_binary & (self.assignment(state) == 1)

    def assignment(self, state: np.ndarray) -> np.ndarray:
        return (self.graph.lowest + self.graph.steps * state).astype(np.int64)

    def state_of(self, assignment: np.ndarray) -> np.ndarray:
        return (assignment - self.graph.lowest) / self.graph.steps

    def _polynomial(self, x: np.ndarray) -> float:
        program = self.graph
        terms = program.linear * x, x * (program.quadratic @ x), [program.constant]
        return math.fsum(np.concatenate(terms).data)

    def _excess(self, x: np.ndarray) -> np.ndarray:
        """How far each row of the original program is from its bounds."""
        return self._rows().excess(x[None])[0]

    def _rows(self) -> Rows:
        return Rows(self.graph.matrix, self.graph.lower, self.graph.upper, self.graph.weights)
