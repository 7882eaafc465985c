"""The inputs of the travelling salesman problem: points, or the distances between all cities.

`files` and `objects` tell which of the two an input holds. `points` and `distances` check it.
"""

#: Its names for --format, besides those of graphs.
FORMATS = ("tsplib", "points")
