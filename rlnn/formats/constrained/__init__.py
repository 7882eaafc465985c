"""Inputs that are not graphs. Each reader has `from_text` and `from_object`."""

#: The formats of each reader.
FORMULA, COVER, QAP, PROGRAM = ("cnf", "wcnf"), ("orlib", "rail"), ("qaplib",), ("lp", "mps")
FORMATS = (*FORMULA, *COVER, *QAP, *PROGRAM)
