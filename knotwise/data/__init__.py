"""Reading case files and tables, writing tables, and the bundled examples."""
