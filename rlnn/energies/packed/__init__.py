"""An energy in the narrow types that the kernels read."""
