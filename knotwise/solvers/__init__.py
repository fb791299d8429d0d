"""The solvers, and the table that maps a kind and a method to one of them."""
