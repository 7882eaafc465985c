"""Every state of a tiny instance."""
