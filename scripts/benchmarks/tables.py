"""Prints a benchmark's sections as Markdown tables."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

#: The heading, and then the rows.
Table = Iterator[Iterable[object]]


def print_sections(sections: Iterable[Callable[[Any], Table]], options: Any) -> None:
    for section in sections:
        print(f"\n## {section.__doc__}\n")
        for number, row in enumerate(section(options)):
            cells = list(map(str, row))
            print("|", " | ".join(cells), "|", flush=True)
            if number == 0:
                print("|---" * len(cells) + "|")
