"""Many cases at once: `plan` lists them, `runner` solves them, `store` keeps the rows."""

from knotwise.studies.batch.api import gap_table, study
from knotwise.studies.batch.store import load_study

__all__ = ["gap_table", "load_study", "study"]
