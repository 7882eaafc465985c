"""The command line. Each command is a module with `main(arguments) -> exit status`."""

import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from rlnn.errors import InputError, require_choice

#: Each command's module, and its line in the help.
COMMANDS = {
    "solve": ("solve", "find a good solution for graph or QUBO files"),
    "fit": ("train", "train a proposal network"),
    "validate": ("train", "score a network on the validation graphs"),
    "test": ("train", "score a network on the test graphs"),
    "export": ("export", "turn a .ckpt into a .safetensors or .onnx file"),
    "generate": ("generate", "write a set of random graphs to a folder"),
    "evaluate": ("evaluate", "compare methods on the same graphs"),
    "tune": ("tune", "search for RLSA's temperature and flips"),
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Its module gets the arguments with the command's name first."""
    words = _with_underscores(sys.argv[1:] if arguments is None else arguments)
    if not words or words[0] in ("-h", "--help"):
        print(_help())
        return 0
    # As `python -m` does, so that the console script finds a user's own problem too.
    sys.path.append(str(Path.cwd()))
    try:
        require_choice("command", words[0], COMMANDS)
        return import_module(f"rlnn.cli.{COMMANDS[words[0]][0]}").main(words)
    except (InputError, OSError) as error:
        print(f"rlnn: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _with_underscores(words: Sequence[str]) -> list[str]:
    """Spell `--time-limit` as `--time_limit`, leaving values alone."""

    def respell(word: str) -> str:
        flag, equals, value = word[2:].partition("=")
        return f"--{flag.replace('-', '_')}{equals}{value}" if word.startswith("--") else word

    end = words.index("--") if "--" in words else len(words)
    return [*map(respell, words[:end]), *words[end:]]


def _help() -> str:
    lines = [f"  {name:<10}{summary}" for name, (_, summary) in COMMANDS.items()]
    return "\n".join(["usage: rlnn COMMAND [--help] ...", "", *lines])
