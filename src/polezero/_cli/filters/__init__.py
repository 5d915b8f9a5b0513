"""The commands `fit` and `design`, with what they read, write and draw."""
