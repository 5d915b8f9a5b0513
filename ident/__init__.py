"""The cascade model, its objectives and solvers, the warm-started tracker, filter design."""
