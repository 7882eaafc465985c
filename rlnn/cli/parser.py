"""The argument parser that every command uses."""

import argparse
import re
from typing import Any, NoReturn


class Parser(argparse.ArgumentParser):
    """Reports an error in one line. It refuses abbreviations, which a new flag could break."""

    def __init__(self, command: str, **options: Any) -> None:
        super().__init__(prog=f"rlnn {command}", allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -1e3 is a value too, and no flag

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"rlnn: error: {message} (see {self.prog} --help)\n")
