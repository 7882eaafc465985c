"""Tiny models: every state is tried."""
