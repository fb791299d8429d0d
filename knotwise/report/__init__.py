"""Answers as people read them: terminal tables, plots, pages and files."""
