"""Cliques: the exchange walk on the complement of the graph, or of each neighbourhood."""
