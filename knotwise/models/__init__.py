"""Pyomo formulations: `build(problem)` gives a model, and solves nothing."""
