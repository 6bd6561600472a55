"""Names for the array types that the packages pass to each other."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Indices: TypeAlias = NDArray[np.uint32]
Bytes: TypeAlias = NDArray[np.uint8]
Words: TypeAlias = NDArray[np.uint64]

# A float, or an array of floats that broadcasts with the others in its formula.
Number: TypeAlias = Any
# A machine integer inside a kernel, whose arithmetic NumPy's annotations do not describe.
Word: TypeAlias = Any
