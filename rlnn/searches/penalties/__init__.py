"""QUBOs that hold constraints as penalties: recognises them, and tries suitable searches."""
