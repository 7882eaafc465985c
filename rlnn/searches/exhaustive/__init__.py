"""Tries every state of a tiny instance."""
