"""The path by which configs name `StopWhenNotFinite`."""

from rlnn.training.finite import StopWhenNotFinite

__all__ = ["StopWhenNotFinite"]
