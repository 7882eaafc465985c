"""The graph type, its generators and its data sets."""
