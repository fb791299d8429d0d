"""Solvers that work on the Pyomo models, through Ipopt and HiGHS."""
