"""Minimisers for any response of a cascade: norms, direction rules, line searches, restarts."""
