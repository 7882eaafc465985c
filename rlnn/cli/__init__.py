"""The command line. Each command is a module with `main(arguments) -> exit status`."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from rlnn.base.errors import InputError, InputWarning, UsageError, require_choice
from rlnn.base.packages import needing_packages
from rlnn.base.signals import sigterm_as_interrupt

#: Each command's module, and its line in the help.
COMMANDS = {
    "solve": ("solve", "find a good solution for each file, such as a graph or a program"),
    "inspect": ("inspect", "show how files are read, without solving them"),
    "fit": ("train", "train a solver for your instances, or a proposal network"),
    "validate": ("train", "score a network on the validation graphs"),
    "test": ("train", "score a network on the test graphs"),
    "predict": ("predict", "solve many files with a network, on several devices"),
    "export": ("export", "turn a .ckpt into a .safetensors or .onnx file"),
    "generate": ("generate", "write a set of random graphs to a folder"),
    "evaluate": ("evaluate", "compare methods on the same graphs"),
    "tune": ("tune", "search for a sampler's best settings"),
    "compile": ("compile", "compile all searches now, so that no later run waits for that"),
}
#: The commands that save their finished results on SIGTERM. Training has a handler of its own.
SAVE_ON_SIGTERM = ("solve", "predict", "evaluate", "tune")
#: The exit statuses that a shell gives to a process that SIGINT, SIGPIPE or SIGTERM ended.
INTERRUPTED, BROKEN_PIPE, TERMINATED = 130, 141, 143


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Its module gets the arguments with the command's name first."""
    if arguments is None:  # run as a program, whose start and exit garbage collection slows
        gc.set_threshold(1_000_000 if sys.argv[1:2] == ["solve"] else 100_000)
        atexit.register(gc.freeze)
    words = _with_underscores(sys.argv[1:] if arguments is None else arguments)
    if not words or words[0] in ("-h", "--help"):
        print(_help())
        return 0
    if words[0] == "--version":
        print(f"rlnn {import_module('rlnn').__version__}")
        return 0
    # As `python -m` does, so that the console script finds a user's own problem too.
    sys.path.append(str(Path.cwd()))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label may hold any character
    if words[0] not in SAVE_ON_SIGTERM:
        return _run(words)
    with sigterm_as_interrupt() as received:
        status = _run(words)
        return TERMINATED if status == INTERRUPTED and signal.SIGTERM in received else status


def _run(words: list[str]) -> int:
    try:
        require_choice("command", words[0], COMMANDS)
        with _printed_logs(), _plain_input_warnings(), needing_packages(f"this {words[0]} command"):
            return import_module(f"rlnn.cli.{COMMANDS[words[0]][0]}").main(words)
    except BrokenPipeError:
        # Otherwise Python would fail again when it flushes standard output at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except (InputError, OSError) as error:
        print_error(error)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        return INTERRUPTED


def print_error(error: object) -> None:
    print(f"rlnn: error: {error}", file=sys.stderr)


class _Printer(logging.Handler):
    """Prints the training callbacks' results on standard output, and notices on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.name.startswith("rlnn.callbacks."):
            print(record.getMessage())
        else:
            print(f"rlnn: {record.getMessage()}", file=sys.stderr)


@contextmanager
def _printed_logs() -> Iterator[None]:
    log, printer = logging.getLogger("rlnn"), _Printer(logging.INFO)
    level, propagates = log.level, log.propagate
    log.addHandler(printer)
    log.setLevel(logging.INFO)
    log.propagate = False  # a handler that some library gave the root logger would print it again
    try:
        yield
    finally:
        log.removeHandler(printer)
        log.setLevel(level)
        log.propagate = propagates


@contextmanager
def _plain_input_warnings() -> Iterator[None]:
    """Print an `InputWarning` as one line, without the source code that raised it."""
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            print(f"rlnn: warning: {message}", file=sys.stderr)
        else:
            show_other(message, category, *where, **more)

    with warnings.catch_warnings(action="default", category=InputWarning):
        warnings.showwarning = show
        yield


def _with_underscores(words: Sequence[str]) -> list[str]:
    """Spell `--time-limit` as `--time_limit`, leaving values alone."""

    def respell(word: str) -> str:
        flag, equals, value = word[2:].partition("=")
        return f"--{flag.replace('-', '_')}{equals}{value}" if word.startswith("--") else word

    end = words.index("--") if "--" in words else len(words)
    return [*map(respell, words[:end]), *words[end:]]


def _help() -> str:
    lines = [f"  {name:<10}{summary}" for name, (_, summary) in COMMANDS.items()]
    return "\n".join(["usage: rlnn COMMAND [--help] ...  |  rlnn --version", "", *lines])
