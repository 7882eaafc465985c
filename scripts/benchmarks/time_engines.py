"""The shipped networks on each engine: the kernel, torch, ONNX Runtime, and another checkout.

python scripts/benchmarks/time_engines.py [--baseline CHECKOUT] [--tasks TASK ...]

Times are nanoseconds for each node, chain and step, with set-up and decoding. ONNX Runtime's are
for the forward pass alone. The share of the peak counts only the kernel's multiplications and
additions, against those of a large float32 matrix product on the same thread.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy.stats import gmean

from rlnn.evaluation.tasks import TASKS, load_task
from rlnn.networks.exported import load_network
from rlnn.networks.onnx_export import AXES, save_onnx
from rlnn.problems import PROBLEMS

CHAINS, STEPS, REPEATS, ONNX = 20, 50, 2, True
LARGEST, LARGEST_STEPS = "mis-er-large", 10
HERE = Path(__file__).resolve().parents[2]
#: Run in each checkout, which takes turns with the other. It uses only what every release has.
WORKER = """
import json, sys, rlnn
from rlnn.evaluation.tasks import load_task
for line in sys.stdin:
    name, keywords = json.loads(line)
    task = load_task(name)
    graph = task.graphs("test", 1)[0]
    result = rlnn.solve(graph, task.problem, checkpoint=name, seed=0, **keywords)
    print(result.seconds / result.nodes, flush=True)
"""


def start_worker(checkout: Path) -> subprocess.Popen[str]:
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", WORKER], cwd=checkout, **pipes)


def solve_time(worker: subprocess.Popen[str], task: str, **keywords: Any) -> float:
    assert worker.stdin
    assert worker.stdout
    steps, times = LARGEST_STEPS if task == LARGEST else STEPS, []
    for _ in range(REPEATS):
        request = json.dumps([task, {"chains": CHAINS, "steps": steps, **keywords}])
        print(request, file=worker.stdin, flush=True)
        times.append(float(worker.stdout.readline()))
    return 1e9 * min(times) / (CHAINS * steps)


def least_seconds(call: Any) -> float:
    def timed() -> float:
        started = time.perf_counter()
        call()
        return time.perf_counter() - started

    return min(timed() for _ in range(REPEATS))


def onnx_time(task: str, energy: Any) -> float:
    import onnxruntime

    with tempfile.TemporaryDirectory() as folder:
        save_onnx(load_network(task), path := Path(folder, "network.onnx"))
        session = onnxruntime.InferenceSession(path)
    tensors, states = energy.on("cpu", 2), np.zeros((energy.nodes, CHAINS), np.float32)
    terms = tensors.linear, tensors.coupling.edge_index, tensors.coupling.values, tensors.uniform
    inputs = states, states, states[0], *(term.numpy() for term in terms)
    feed = dict(zip(AXES, inputs, strict=True))
    return 1e9 * least_seconds(lambda: session.run(None, feed)) / states.size


def products(task: str, energy: Any) -> float:
    """The multiplications that the network needs for one node of one chain."""
    network = load_network(task).network
    dense = sum(weight.numel() for name, weight in network.named_parameters() if "bias" not in name)
    spec = network.spec
    return dense + spec["layers"] * spec["trials"] * energy.coupling.nnz / energy.nodes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--baseline", type=Path, default=HERE, metavar="CHECKOUT")
    parser.add_argument("--tasks", nargs="+", default=TASKS, metavar="TASK")
    options = parser.parse_args()
    torch.set_num_threads(1)
    square = torch.rand(1024, 1024)
    peak = 1024**3 / least_seconds(lambda: square @ square) / 1e9
    on_torch = {"engine": "torch"} if options.baseline == HERE else {}
    print("| task | kernel | baseline | speed-up | ONNX Runtime | one thread: kernel | of peak |")
    speed_ups = []
    with start_worker(HERE) as ours, start_worker(options.baseline) as theirs:
        for name in options.tasks:
            task = load_task(name)
            energy = PROBLEMS[task.problem](task.graphs("test", 1)[0]).energy
            kernel, baseline = solve_time(ours, name), solve_time(theirs, name, **on_torch)
            alone = solve_time(ours, name, threads=1)
            # Its message for each arc and trial would take gigabytes on the larger graphs.
            onnx = f"{onnx_time(name, energy):.0f}" if ONNX and "rb-small" in name else ""
            speed_ups.append(baseline / kernel)
            share = products(name, energy) / alone / peak
            cells = (
                f"{kernel:.0f} | {baseline:.0f} | {baseline / kernel:.1f}× | {onnx} | {alone:.0f}"
            )
            print(f"| {name} | {cells} | {share:.0%} |", flush=True)
    print(f"geometric mean {gmean(speed_ups):.1f}×; the peak is {2 * peak:.0f} GFLOP/s")


if __name__ == "__main__":
    main()
