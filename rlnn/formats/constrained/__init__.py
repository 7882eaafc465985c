"""Inputs that are not graphs. Each module's `read(source, format)` takes a path or an object."""

#: The formats of each reader.
FORMULA, COVER, QAP, PROGRAM = ("cnf", "wcnf"), ("orlib", "rail"), ("qaplib",), ("lp", "mps")
FORMATS = (*FORMULA, *COVER, *QAP, *PROGRAM)
