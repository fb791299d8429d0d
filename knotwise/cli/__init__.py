"""The command line. It parses arguments, and loads nothing numeric until a command runs."""

from knotwise.cli.commands import app
from knotwise.cli.session import explained


def main() -> None:
    with explained():
        app(prog_name="knotwise")
