"""Lightning callbacks. Configs name them by class path."""
