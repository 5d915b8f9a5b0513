"""IIR filter design in the frequency domain (thesis 4.6)."""
