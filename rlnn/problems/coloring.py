import numpy as np

from rlnn.base.errors import require_count
from rlnn.base.properties import cached_property
from rlnn.energies.constrained.arrays import MAX_COLUMNS
from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.variables import by_first_use
from rlnn.graphs.graph import Graph
from rlnn.problems.constrained import Attempt, ConstrainedProblem
from rlnn.problems.greedy_coloring import clique_size, color_greedily


class Coloring(ConstrainedProblem):
    """A proper colouring with the fewest colours or, given `colors`, the fewest conflicts."""

    name = "coloring"

    def __init__(
        self,
        graph: Graph,
        penalty: float | None = None,
        maximize: bool | None = None,
        colors: int | None = None,
    ) -> None:
        super().__init__(graph, penalty, maximize)
        if colors is not None:
            require_count("colors", colors)
        self.colors = colors

    def build_model(self) -> Model:
        if self.colors is not None:
            return self._with_colors(min(self.colors, max(self.graph.nodes, 1)))
        # No search runs on this model, which only checks that a colouring is proper.
        nodes = max(self.graph.nodes, 1)
        return self._with_colors(min(nodes, MAX_COLUMNS // nodes), hard=True)

    def objective(self, state: np.ndarray) -> float:
        return super().objective(state) if self.colors else len(np.unique(state))

    @cached_property
    def least_colors(self) -> int | None:
        """The size of a clique, which bounds the objective unless `colors` is given."""
        return None if self.colors else clique_size(self.graph)

    def canonical(self, state: np.ndarray) -> np.ndarray:
        return by_first_use(state)

    def feasible_costs(self, states: np.ndarray) -> np.ndarray:
        costs = super().feasible_costs(states)
        return costs if self.colors else costs + (np.diff(np.sort(states), prepend=-1) > 0).sum(1)

    def search(self, attempt: Attempt, start: np.ndarray | None) -> tuple[np.ndarray, bool]:
        if self.colors is not None:
            return super().search(attempt, start)
        given = self.model.variables.fixed
        taken, names = self._fixed_colors_first()
        numbers = names.argsort()
        fixed = np.where(given < 0, given, numbers[given])
        wishes = [fixed] if start is None else [numbers[start], fixed]
        best = min((color_greedily(self.graph, one, fixed) for one in wishes), key=self.objective)
        best, least = _by_size(best, len(taken)), max(self.least_colors or 1, len(taken))
        while (fewer := int(self.objective(best)) - 1) >= least:
            model = self._with_colors(fewer)
            model.fix(np.flatnonzero(fixed >= 0), fixed[fixed >= 0])
            state, is_optimal = attempt(model, best)
            if any(model.rank(state)):
                return names[best], is_optimal
            best = _by_size(state, len(taken))
        return names[best], True

    def repair(self, state: np.ndarray) -> np.ndarray:
        """Give the fixed colours their names, if `state` has the numbers of a running search."""
        given = self.model.variables.fixed
        has_names = self.colors is not None or ((given < 0) | (given == state)).all()
        return state if has_names else self._fixed_colors_first()[1][state]

    def _fixed_colors_first(self) -> tuple[np.ndarray, np.ndarray]:
        """The fixed colours, and all colours in the order in which the search numbers them."""
        given = self.model.variables.fixed
        taken = np.unique(given[given >= 0])
        others = np.setdiff1d(np.arange(self.graph.nodes), taken)
        return taken, np.append(taken, others).astype(np.int32)

    def _with_colors(self, colors: int, hard: bool = False) -> Model:
        model = Model()
        model.add_conflicts(model.choices(self.graph.nodes, colors), self.graph.on_arcs(1), hard)
        return model


def _by_size(state: np.ndarray, kept: int) -> np.ndarray:
    """Renumber the colours by falling size and without gaps. The first `kept` stay as they are."""
    sizes = np.bincount(state)
    sizes[:kept] = len(state)
    return np.argsort(np.argsort(-sizes, kind="stable"))[state].astype(np.int32)
