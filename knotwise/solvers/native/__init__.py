"""Solvers that know nothing of Pyomo, so that agreeing with it means something."""
