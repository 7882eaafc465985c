"""Learned rules: what they see of an instance, their form, and the general ones."""
