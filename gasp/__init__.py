"""The GASP signal processor: its tools, its firmware, and a fixed-point model of that."""
