"""Keeps the user's names as text in a terminal, a plot and a spreadsheet."""

#: A spreadsheet runs a cell that begins with one of these, unless an apostrophe goes before it.
FORMULA_STARTS = ("=", "+", "-", "@", "'")


def printable(name: str) -> str:
    """With line ends, control codes and undecodable bytes spelled as escapes."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in name)


def to_cell(value: object) -> object:
    is_risky = isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS)
    return f"'{value}" if is_risky else value


def from_cell(cell: str) -> str:
    return cell.removeprefix("'")
