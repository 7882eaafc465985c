"""RLSA for any energy and any flip rule."""
