import subprocess
import sys

# A process of its own, in which no other test has called a kernel.
UNREACHED = """
import importlib, pathlib, rlnn
from rlnn.simd.compiling import KERNELS
from rlnn.solving.rehearsal import rehearsals, rehearse

package = pathlib.Path(rlnn.__file__).parent
for path in package.rglob("*.py"):
    if "kernel\\ndef " in path.read_text(encoding="utf-8"):
        importlib.import_module(".".join(path.relative_to(package.parent).with_suffix("").parts))
rehearse(rehearsals())
reached = {kernel for kernel in KERNELS if kernel.overloads}
for function in [kernel.py_func for kernel in reached]:  # a cached kernel holds those it calls
    called = map(function.__globals__.get, function.__code__.co_names)
    reached |= {kernel for callee in called for kernel in KERNELS if kernel is callee}
assert len(reached) > 20
for kernel in KERNELS - reached:
    print(kernel.py_func.__module__, kernel.__name__)
"""


def test_the_rehearsals_reach_every_kernel():
    done = subprocess.run([sys.executable, "-c", UNREACHED], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == []
