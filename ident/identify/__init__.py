"""System identification in the time domain (thesis 4.7)."""
