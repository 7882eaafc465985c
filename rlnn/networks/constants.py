"""The guided network's constants. Its compiled form shares them, and imports no torch."""

#: The inputs of each node, and how many more a network with `instance_features` has.
FEATURES, INSTANCE_FEATURES = 9, 2
# A drop beyond this many couplings settles a flip, and a larger one would only saturate more.
LARGEST_DROP = 8.0
# Logits must span about ±10, which weights of order 1 then reach.
LOGIT_GAIN = 4.0
#: Added to the mean square of a node's channels before they are normalised.
NORM_FLOOR = 1e-3
#: In units of a typical coupling, the largest term that a network is shown.
LARGEST_TERM = 1e12
