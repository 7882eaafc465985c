"""The solver as a dimod sampler, for code that was written for dwave-samplers' annealer."""

from itertools import compress, cycle
from typing import Any

import numpy as np

from rlnn.base.errors import require_count
from rlnn.base.run import Run
from rlnn.graphs.graph import Graph
from rlnn.problems.qubo import Qubo
from rlnn.samplers.compiled.rlsa import run_rlsa
from rlnn.samplers.settings import Settings
from rlnn.solving.solver import solve

try:
    import dimod
except ModuleNotFoundError as error:
    message = "rlnn.RLSASampler needs dimod: pip install dimod"
    raise ModuleNotFoundError(message, name="dimod") from error

DEFAULT_SWEEPS = 1000
# A step flips only a few variables, and costs about a tenth of one of the annealer's sweeps.
STEPS_PER_SWEEP = 10


class RLSASampler(dimod.Sampler, dimod.Initialized):
    """Samples QUBOs, Ising models and other binary quadratic models: by RLSA, or as `solve`."""

    def __init__(self) -> None:
        names = "num_reads", "num_sweeps", "seed", "initial_states", "initial_states_generator"
        own_names = "flips", "temperature", "threads", "time_limit", "checkpoint"
        self._parameters: dict[str, list[str]] = {name: [] for name in names + own_names}

    @property
    def parameters(self) -> dict[str, list[str]]:
        return self._parameters

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        *,
        num_reads: int | None = None,
        num_sweeps: int | None = None,
        seed: int | None = None,
        initial_states: Any = None,
        initial_states_generator: Any = "random",
        flips: int | None = None,
        temperature: float | None = None,
        threads: int | None = None,
        time_limit: float | None = None,
        checkpoint: Any = None,
        **others: Any,
    ) -> dimod.SampleSet:
        """One sample for each read: its chain's best state, taken down to a local minimum.

        With a `time_limit` or a `checkpoint`, the samples are instead the best distinct states that
        `rlnn.solve` finds, from the best initial state. They repeat only if there are too few.

        Args:
            bqm: The model, with binary or spin variables.
            num_reads: The number of chains. By default one, or one for each initial state.
            num_sweeps: The effort, 1000 by default. Each sweep stands for ten of RLSA's steps.
            seed: The same seed gives the same samples, for any number of threads.
            initial_states: Where the reads start. No read ends above its start.
            initial_states_generator: `random`, `tile` or `none`, for the reads beyond those.
            flips: The expected number of flips in a step. Chosen from the model by default.
            temperature: The starting temperature. Chosen from the model by default.
            threads: All available cores by default.
            time_limit: Seconds of search for all reads together, in place of `num_sweeps`.
            checkpoint: What `fit` trained for `qubo`, in place of `num_sweeps`.
            others: Ignored with a warning, as dimod advises; among them the annealer's schedule.
        """
        self.remove_unknown_kwargs(**others)
        sweeps = DEFAULT_SWEEPS if num_sweeps is None else num_sweeps
        require_count("num_sweeps", sweeps, least=0)
        run = Run.checked(seed, threads)
        starts = self.parse_initial_states(
            bqm, initial_states, initial_states_generator, num_reads, run.seed
        ).initial_states
        variables, states = starts.variables, starts.record.sample > 0
        if time_limit is not None or checkpoint is not None:
            keywords: dict[str, Any] = {"time_limit": time_limit, "checkpoint": checkpoint}
            keywords |= {"flips": flips, "temperature": temperature}
            if initial_states is not None:
                best = states[bqm.energies(starts).argmin()]
                keywords["initial"] = list(compress(variables, best))
            return _solved(bqm, len(states), seed=run.seed, threads=threads, **keywords)

        binary = dimod.BinaryQuadraticModel(bqm, dtype=np.float64).change_vartype(dimod.BINARY)
        vectors = binary.to_numpy_vectors(variables)
        linear, (rows, columns, biases) = vectors.linear_biases, vectors.quadratic
        energy = Qubo(Graph.from_edges(len(linear), rows, columns, biases, linear)).energy
        steps = sweeps * STEPS_PER_SWEEP
        settings = Settings.for_energy(
            energy, chains=len(states), steps=steps, flips=flips, temperature=temperature
        )
        if steps:
            run.initial = states
            states, _ = energy.descend(run_rlsa(energy, settings, run).states, run.threads)
        info = {"seed": run.seed, "flips": settings.flips, "temperature": settings.temperature}
        return _sample_set(bqm, states, variables, info)


def _solved(bqm: dimod.BinaryQuadraticModel, reads: int, **keywords: Any) -> dimod.SampleSet:
    result, variables = solve(bqm, "qubo", solutions=reads, **keywords), bqm.variables
    states = np.zeros((reads, len(variables)), np.bool_)
    for state, found in zip(states, cycle(result.alternatives), strict=False):
        state[[variables.index(label) for label in found.solution]] = True
    return _sample_set(bqm, states, variables, result.settings)


def _sample_set(
    bqm: dimod.BinaryQuadraticModel, states: np.ndarray, variables: Any, info: dict[str, Any]
) -> dimod.SampleSet:
    samples = np.where(states, 1, min(bqm.vartype.value)).astype(np.int8)
    return dimod.SampleSet.from_samples_bqm((samples, variables), bqm, info=info)
