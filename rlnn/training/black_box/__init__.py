"""Trains a network for an objective that can only be called, within a budget of calls."""
