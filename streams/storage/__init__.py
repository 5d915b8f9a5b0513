"""Tracks in files: their formats, writers and loaders."""
