"""Runs `python -m rlnn` in a real process that is forked from one with Lightning imported.

A fresh interpreter spends ten times as long on its imports as a tiny run takes.
"""

import atexit
import contextlib
import multiprocessing
import os
import runpy
import signal
import sys

PATIENCE = 240  # seconds; only a hang takes so long


def run_forked(*arguments):
    """Return the exit status and the error output, once all ranks have ended."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["rlnn.training.setup.launch"])
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_run, args=(arguments, dict(os.environ), writer))
    process.start()
    writer.close()
    errors = b""
    try:
        while (ready := reader.poll(PATIENCE)) and (chunk := os.read(reader.fileno(), 2**16)):
            errors += chunk
        assert ready, f"the run hangs: {errors.decode()}"
    except BaseException:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        raise
    process.join()
    return process.exitcode, errors.decode()


def _run(arguments, environment, errors):
    import torch

    os.setsid()
    os.dup2(errors.fileno(), 2)
    os.environ.clear()
    os.environ.update(environment, OMP_NUM_THREADS="1")
    torch.set_num_threads(1)
    sys.argv[1:] = arguments
    try:
        runpy.run_module("rlnn", run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()  # multiprocessing would skip them, and they close the process group
