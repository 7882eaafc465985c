"""The built-in problems, and the look-up of any problem by name or import path."""

import inspect
import pkgutil

from rlnn.base.errors import InputError
from rlnn.energies.quadratic import Energy
from rlnn.problems.clique import Clique
from rlnn.problems.independent_set import IndependentSet
from rlnn.problems.max_cut import MaxCut
from rlnn.problems.problem import Problem
from rlnn.problems.qubo import Qubo
from rlnn.problems.vertex_cover import VertexCover

__all__ = ["BUILT_IN", "CONSTRAINED", "PROBLEMS", "Energy", "Problem", "find_problem"]

#: The problems whose energy is quadratic in bits.
PROBLEMS: dict[str, type[Problem]] = {
    problem.name: problem for problem in (IndependentSet, Clique, MaxCut, VertexCover, Qubo)
}
#: Those whose energy is a `Model`. Each is imported when it is asked for.
CONSTRAINED = {
    "coloring": "rlnn.problems.coloring:Coloring",
    "partition": "rlnn.problems.partition:Partition",
    "qap": "rlnn.problems.qap:QuadraticAssignment",
    "maxsat": "rlnn.problems.max_sat:MaxSat",
    "set-cover": "rlnn.problems.set_cover:SetCover",
    "dominating-set": "rlnn.problems.dominating_set:DominatingSet",
    "program": "rlnn.problems.program:IntegerProgram",
}
#: Those whose objective can only be called.
BLACK_BOXES = {
    "critical-nodes": "rlnn.problems.critical_nodes:CriticalNodes",
    "influence": "rlnn.problems.influence:Influence",
    "depots": "rlnn.problems.depots:Depots",
}
#: Those whose state is an order of cities.
TOURS = {"tsp": "rlnn.problems.tsp:TravellingSalesman"}
BUILT_IN = (*PROBLEMS, *CONSTRAINED, *TOURS, *BLACK_BOXES)


def find_problem(problem: str | type[Problem]) -> type[Problem]:
    """A built-in problem's name, an import path such as `my_module.MyProblem`, or the class."""
    found: object = problem
    if isinstance(problem, str):
        if problem in PROBLEMS:
            return PROBLEMS[problem]
        if path := (CONSTRAINED | TOURS | BLACK_BOXES).get(problem):
            return pkgutil.resolve_name(path)
        if "." in problem or ":" in problem:
            try:
                found = pkgutil.resolve_name(problem)
            except (ImportError, AttributeError, ValueError) as error:
                raise InputError(f"cannot import the problem {problem!r}: {error}") from None
    if not (isinstance(found, type) and issubclass(found, Problem)):
        raise InputError(
            f"unknown problem {problem!r}; choose from {', '.join(BUILT_IN)}, "
            "or give the import path of an rlnn.Problem subclass"
        )
    if inspect.isabstract(found):
        missing = " and ".join(sorted(found.__abstractmethods__))
        raise InputError(f"the problem {found.name} must define {missing}")
    return found
