"""QUBOs that hold constraints as penalties: recognising them, and sharing out the time."""
