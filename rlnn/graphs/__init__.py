"""Graphs: the type, its generators, and the ways in from files and Python objects."""
