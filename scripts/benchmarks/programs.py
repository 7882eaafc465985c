"""Mixed-integer programs, beside HiGHS and CP-SAT. It needs the benchmark extra.

python scripts/benchmarks/programs.py roster auction assignment facilities --seeds 0 1
python scripts/benchmarks/programs.py FILE_OR_FOLDER... --checkout OTHER_RLNN

Each solver has a process of its own, since OR-Tools and highspy cannot share one. Reading is not
timed, and each answer is rechecked. Another checkout gets half the time, and integer slacks.
"""

import argparse
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from program_families import FAMILIES
from scipy import sparse

THREADS, TOLERANCE = 2, 1e-5


class Program(NamedTuple):
    path: Path
    names: list[str]
    #: 1 to minimise, and −1 to maximise.
    sign: int
    offset: float
    costs: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    is_integer: np.ndarray
    matrix: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray

    def objective(self, x):
        """NaN unless `x` is a feasible solution."""
        if x is None:
            return np.nan
        sums, fractions = self.matrix @ x, np.abs(x - x.round()) * self.is_integer
        misses = self.lower - sums, sums - self.upper, self.lowest - x, x - self.highest, fractions
        is_feasible = np.concatenate(misses).max() <= TOLERANCE
        return self.offset + self.costs @ x if is_feasible else np.nan


def open_highs(path):
    import highspy

    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    return solver


def read(path):
    lp = open_highs(path).getLp()
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    matrix = sparse.csc_array(entries, (lp.num_row_, lp.num_col_)).tocsr()
    is_integer = [kind.name == "kInteger" for kind in lp.integrality_] or [False] * lp.num_col_
    columns = map(np.array, (lp.col_cost_, lp.col_lower_, lp.col_upper_, is_integer))
    rows = matrix, np.array(lp.row_lower_), np.array(lp.row_upper_)
    return Program(path, lp.col_names_, lp.sense_.value, lp.offset_, *columns, *rows)


def with_integer_slacks(program, folder):
    solver, path = open_highs(program.path), Path(folder, "integer.mps")
    slacks = np.flatnonzero([name.startswith("slack") for name in program.names])
    solver.changeColsIntegrality(len(slacks), slacks, np.ones(len(slacks), np.uint8))
    solver.writeModel(str(path))
    return program._replace(path=path)


# Each solver returns its solution or None, the seconds that it took, and whether it has a proof.


def ours(program, seconds):
    import rlnn

    try:
        result = rlnn.solve(program.path, "program", time_limit=seconds, threads=THREADS, seed=0)
    except rlnn.InputError:  # an earlier checkout may refuse continuous variables
        return None, 0, False
    x = np.array([result.assignment[name] for name in program.names], float)
    return x, result.seconds, result.proven_optimal


def highs(program, seconds):
    solver = open_highs(program.path)
    for name, value in {"time_limit": seconds, "threads": THREADS, "mip_rel_gap": 0.0}.items():
        solver.setOptionValue(name, value)
    solver.run()
    found = solver.getSolution()
    x = np.array(found.col_value) if found.value_valid else None
    return x, solver.getRunTime(), solver.getModelStatus().name == "kOptimal"


def cp_sat(program, seconds):
    """OR-Tools scales continuous variables to integers for it."""
    from ortools.linear_solver.python import model_builder

    model, solver = model_builder.Model(), model_builder.Solver("sat")
    columns = program.lowest, program.highest, program.sign * program.costs
    rows = program.lower, program.upper, sparse.csr_matrix(program.matrix)
    model.helper.fill_model_from_sparse_data(*columns, *rows)
    for column in np.flatnonzero(program.is_integer).tolist():
        model.helper.set_var_integrality(column, True)
    solver.set_time_limit_in_seconds(seconds)
    solver.set_solver_specific_parameters(f"num_workers: {THREADS}")
    started, status = time.perf_counter(), solver.solve(model).name
    seconds, x = time.perf_counter() - started, None
    if status in ("OPTIMAL", "FEASIBLE"):
        x = solver.values(model.get_variables()).to_numpy()
    return x, seconds, status == "OPTIMAL"


SOLVERS = {"rlnn": ours, "HiGHS": highs, "CP-SAT": cp_sat}


def prepare(checkout):
    """Import rlnn from this folder and compile its kernels, so that HiGHS gets no head start."""
    sys.path.insert(0, str(checkout))
    import rlnn

    rows = np.random.default_rng(0).integers(1, 99, (20, 200))
    knapsack = {"c": -rows.sum(axis=0), "A_ub": rows, "b_ub": rows.sum(axis=1) // 4}
    rlnn.solve(knapsack, "program", work=0.045, threads=THREADS)


def paths(options, folder):
    for source in options.sources:
        if source not in FAMILIES:
            yield from sorted(Path(source).glob("*.[lm]p*")) or [Path(source)]
            continue
        for seed in options.seeds:
            path = Path(folder, f"{source}-{seed}.lp")
            path.write_text(FAMILIES[source](np.random.default_rng(seed)))
            yield path


def compare(options, folder):
    """Print a row for each program. The last column is how far rlnn is behind its best rival."""
    names = [*options.solvers, *["checkout"] * bool(options.checkout)]
    pools = {name: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) for name in names}
    for name, checkout in {"rlnn": Path(__file__).parents[2], "checkout": options.checkout}.items():
        if name in pools:
            pools[name].submit(prepare, checkout).result()
    print("| program |", " | ".join(names), "| behind |\n|---" + "|--:" * (len(names) + 1) + "|")
    gaps = []
    for path in paths(options, folder):
        program, cells, costs = read(path), [], {}
        for name, pool in pools.items():
            if name in SOLVERS:
                call = SOLVERS[name], program, options.seconds
            else:
                call = ours, with_integer_slacks(program, folder), options.seconds / 2
            x, seconds, is_proven = pool.submit(*call).result()
            objective = program.objective(x)
            costs[name] = np.inf if np.isnan(objective) else program.sign * objective
            cell = "none" if np.isnan(objective) else f"{objective:.8g}"
            cells.append(f"{cell} (proven in {seconds:.1f} s)" if is_proven else cell)
        rival, gap = min(costs.get("HiGHS", np.inf), costs.get("checkout", np.inf)), ""
        if "rlnn" in costs and rival < np.inf:
            gaps.append((costs["rlnn"] - rival) / max(abs(rival), 1))
            gap = f"{gaps[-1]:.2%}"
        print("|", " | ".join([path.name.split(".")[0], *cells, gap]), "|", flush=True)
    if gaps:
        print(f"\nBehind HiGHS or the checkout: mean {np.mean(gaps):.2%}, most {max(gaps):.2%}")


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("sources", nargs="+", help=f"files, folders, or {', '.join(FAMILIES)}")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0], help="of the generators")
    parser.add_argument("--seconds", type=float, default=5.0)
    parser.add_argument("--solvers", nargs="*", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--checkout", type=Path, help="the folder of another version of rlnn")
    with tempfile.TemporaryDirectory() as folder:
        compare(parser.parse_args(), folder)


if __name__ == "__main__":
    main()
