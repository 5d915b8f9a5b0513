"""Fits to one frame after another, and names for their roots."""
