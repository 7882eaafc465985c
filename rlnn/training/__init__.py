"""Training a proposal network with Lightning."""
