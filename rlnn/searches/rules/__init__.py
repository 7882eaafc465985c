"""Learned rules: their input features, their form, and the general ones that are shipped."""
