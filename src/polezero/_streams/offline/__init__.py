"""Recordings tracked from start to end: one, or a corpus, and what is made from their tracks."""
