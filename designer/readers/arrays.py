"""NumPy's .npy and MATLAB's .mat."""

import io
import math
import warnings

import numpy as np

from tapwright.designer import limits
from tapwright.designer.readers.values import DENOMINATORS, IIR, Found, Unreadable


def read_npy(data: bytes) -> Found:
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # A damaged header fails in many ways.
        raise Unreadable(f"it is not a plain .npy array ({error}); save the taps alone with numpy.save") from None
    if values.dtype.kind not in "iufc":
        raise Unreadable(f"it holds {values.dtype}, not numbers")
    return Found({"array": values})


def read_mat(data: bytes) -> Found:
    from scipy.io import loadmat, whosmat  # Slow to import, and seldom needed.

    try:
        with warnings.catch_warnings(action="ignore"):
            sizes = {
                name: math.prod(shape)
                for name, shape, kind in whosmat(io.BytesIO(data))
                if kind not in ("char", "struct", "cell", "sparse")
            }
            variables = loadmat(
                io.BytesIO(data), variable_names=[name for name, size in sizes.items() if 1 < size <= limits.TAPS]
            )
    except Exception as error:  # As above.
        raise Unreadable(
            f"it is not a MATLAB file of version 7 or earlier ({error}); save it with the -v7 option"
        ) from None
    filters = {
        name: value for name, value in variables.items() if isinstance(value, np.ndarray) and value.dtype.kind in "iufc"
    }
    if any(name.lower() == "sos" or (name.lower() in DENOMINATORS and len(filters) > 1) for name in filters):
        raise Unreadable(IIR)
    if not filters and max(sizes.values(), default=0) > limits.TAPS:
        raise Unreadable(f"it has {max(sizes.values()):,} taps, and the limit is {limits.TAPS:,}")
    return Found(filters)
