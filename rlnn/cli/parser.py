"""The argument parser that every command uses."""

import argparse
from typing import Any, NoReturn


class Parser(argparse.ArgumentParser):
    """Reports an error in one line. It refuses abbreviations, which a new flag could break."""

    def __init__(self, command: str, **options: Any) -> None:
        super().__init__(prog=f"rlnn {command}", allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"rlnn: error: {message} (see {self.prog} --help)\n")
