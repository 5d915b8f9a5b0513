from polezero._streams.presets import start_analysis as Analysis

__all__ = ["Analysis"]
