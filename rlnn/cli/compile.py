"""`rlnn compile`: fills the kernel cache, so that no later run waits for the compiler."""

import time
from collections.abc import Sequence

from rlnn.base.errors import require_count
from rlnn.base.threads import available_threads
from rlnn.cli.parser import Parser


def main(arguments: Sequence[str]) -> int:
    flags = _parser().parse_args(arguments[1:])
    require_count("processes", flags.processes)
    from rlnn.simd.cache import kernel_folder
    from rlnn.solving.rehearsal import fill_cache

    started = time.perf_counter()
    print(f"compiling kernels into {kernel_folder()}", flush=True)
    fill_cache(flags.processes)
    print(f"done in {time.perf_counter() - started:.0f} s")
    return 0


def _parser() -> Parser:
    parser = Parser(
        "compile",
        description="Compile every kernel into the cache (RLNN_CACHE_DIR), as in a Dockerfile. "
        "The code is for this kind of CPU; another kind compiles its own on first use.",
    )
    parser.add_argument(
        "--processes", type=int, default=available_threads(), metavar="N", help="default: all cores"
    )
    return parser
