"""Names for the array types that the rest of the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

# A table of results before it becomes a DataFrame: equally long columns, by name.
Columns = dict[str, Any]
