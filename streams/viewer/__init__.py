"""The page that shows a stream, and the loopback server that feeds it."""
