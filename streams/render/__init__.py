"""A track as a picture, or as sound again."""
