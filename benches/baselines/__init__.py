"""What viager is compared with. Each module is a command, run as `python -m baselines.NAME`."""

import resource
import sys
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def report(compute: Callable[[], ArrayLike]) -> None:
    """Times `compute`, and prints its values and its time as `viager eval --format csv --timings` does."""
    print(f"loaded_mb {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}", file=sys.stderr)
    start = time.perf_counter()
    values = compute()
    print(f"compute {time.perf_counter() - start:.6f}", file=sys.stderr)
    print("value", *np.ravel(values).tolist(), sep="\n")
