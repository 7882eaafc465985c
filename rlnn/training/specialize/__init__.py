"""`fit --config specialize`: learning rules for the compiled searches, on one's own graphs."""
