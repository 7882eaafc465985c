import math
from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.base.properties import cached_property
from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.terms import Rows
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.instances import Program, StatedModel


class IntegerProgram(ConstrainedProblem):
    """A linear or quadratic objective over integer and continuous variables, under linear rows."""

    name = "program"
    instance_type = Program
    graph: Program

    def __new__(cls, graph: Any = None, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(graph, StatedModel):
            return ModelProgram(graph, *arguments, **keywords)
        return super().__new__(cls)

    def __init__(
        self, graph: Any, penalty: float | None = None, maximize: bool | None = None
    ) -> None:
        """`maximize` overrides the direction that the program states."""
        self.maximize = graph.maximize if maximize is None else bool(maximize)
        super().__init__(graph, penalty)

    def build_model(self) -> Model:
        """The model's variables z stand for x = origin + step·z."""
        program, sign, origin = self.graph, -1 if self.maximize else 1, self._origin
        steps, square = program.steps, program.quadratic.tocoo()
        model = Model(sign * self._polynomial(origin))
        lowest, highest = self.state_of(program.lowest), self.state_of(program.highest)
        z = model.numbers(lowest, highest, program.is_integer)
        model.add_costs(z, sign * steps * (program.linear + square @ origin + square.T @ origin))
        weights = sign * square.data * steps[square.row] * steps[square.col]
        model.add_products(z[square.row], z[square.col], weights)
        lower, upper = np.vstack(self._rows.gaps(origin[None]))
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
        return program.is_integer & is_binary & (self.assignment(state) == 1)

    def assignment(self, state: np.ndarray) -> np.ndarray:
        x = self._origin + self.graph.steps * state
        return x if state.dtype.kind == "f" else x.astype(np.int64)

    def state_of(self, assignment: np.ndarray) -> np.ndarray:
        return (assignment - self._origin) / self.graph.steps

    @cached_property
    def _origin(self) -> np.ndarray:
        """An integer with few enough values is counted from its lowest one."""
        return np.where(self.graph.is_counted, self.graph.lowest, 0)

    def _polynomial(self, x: np.ndarray) -> float:
        program = self.graph
        terms = program.linear * x, x * (program.quadratic @ x), [program.constant]
        return math.fsum(np.concatenate(terms).data)

    def _excess(self, x: np.ndarray) -> np.ndarray:
        """How far each row of the original program is from its bounds."""
        return self._rows.excess(x[None])[0]

    @cached_property
    def _rows(self) -> Rows:
        program, is_continuous = self.graph, abs(self.graph.matrix) @ ~self.graph.is_integer > 0
        bounds = program.lower, program.upper
        return Rows(program.matrix, *bounds, program.weights, is_continuous=is_continuous)


class ModelProgram(ConstrainedProblem):
    """The problem `program` on an `rlnn.Model`, whose variables are labelled 0, 1, …"""

    name = "program"

    def __init__(
        self, graph: Any, penalty: float | None = None, maximize: bool | None = None
    ) -> None:
        if maximize:
            raise InputError("an rlnn.Model is minimised; to maximise, negate its costs")
        super().__init__(graph, penalty)

    def build_model(self) -> Model:
        return self.graph.model

    def assignment(self, state: np.ndarray) -> np.ndarray:
        return state
