"""Measurements in the labelled intervals of a recording."""
