"""The energies as torch tensors on one device, which is how samplers and losses see them."""
