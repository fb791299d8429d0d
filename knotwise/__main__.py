"""`python -m knotwise` is the `knotwise` command."""

from knotwise.cli import main

if __name__ == "__main__":
    main()
