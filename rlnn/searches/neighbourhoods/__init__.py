"""Cliques: that walk on the complement, whole or around one node at a time."""
