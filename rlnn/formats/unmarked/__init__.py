"""Rows without a signature: edges, a matrix, adjacency lists, Gset or METIS.

A reading must account for every line and column. Where two do, or none, the file is refused.
"""
