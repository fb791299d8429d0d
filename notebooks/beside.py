"""A table of printed figures beside ours, for the notebooks on the papers."""

import numpy as np
from IPython.display import Markdown


def beside(rows, columns, printed, ours, digits=0):
    """Each cell reads "printed / ours". `digits` is one count, or one for each column."""
    places = np.broadcast_to(digits, len(columns) - 1)

    def figure(value, place):
        return "-" if value is None or value != value else f"{round(value, place) + 0.0:,.{place}f}"

    lines = [columns, ["---", *["---:"] * len(places)]]
    for row, left, right in zip(rows, printed, ours, strict=True):
        cells = zip(left, right, places.tolist(), strict=True)
        lines.append([row, *(f"{figure(a, n)} / {figure(b, n)}" for a, b, n in cells)])
    return Markdown("\n".join(f"| {' | '.join(map(str, line))} |" for line in lines))
