"""Results as Python values and labelled arrays. NumPy and xarray are imported only when a result has axes."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

if TYPE_CHECKING:
    import xarray as xr
    from numpy.typing import NDArray

# The kind, and the cells: texts, or else 64-bit numbers in the machine's byte order.
Column: TypeAlias = tuple[Literal["number", "flag", "text", "date"], bytearray | list[str]]
# The values, last axis fastest, and each axis with its labels.
Values: TypeAlias = tuple[Column, list[tuple[str, Column]]]
# A header and 64-bit numbers, which are positions among the texts if there are any.
FrameColumn: TypeAlias = tuple[str, bytes, list[str] | None]

Result: TypeAlias = "float | bool | str | datetime.date | xr.DataArray"

DAY_ZERO = datetime.date(1899, 12, 30)


def to_result(values: Values, name: str) -> Result:
    column, axes = values
    if not axes:
        return to_single(column)
    import xarray as xr

    coordinates: dict[str, NDArray[Any]] = {}
    for axis, labels in axes:
        while axis in coordinates:
            axis += "_"
        coordinates[axis] = to_labels(labels)
    shape = [len(labels) for labels in coordinates.values()]
    return xr.DataArray(to_array(column).reshape(shape), coordinates, list(coordinates), name)


def to_single(column: Column) -> float | bool | str | datetime.date:
    kind, cells = column
    if isinstance(cells, list):
        return cells[0]
    number = memoryview(cells).cast("d")[0]
    return DAY_ZERO + datetime.timedelta(number) if kind == "date" else bool(number) if kind == "flag" else number


def to_array(column: Column) -> NDArray[Any]:
    import numpy as np

    kind, cells = column
    if isinstance(cells, list):
        return np.array(cells, dtype=object)
    numbers = np.frombuffer(cells)
    if kind == "date":
        return np.asarray(np.datetime64(DAY_ZERO) + np.floor(numbers).astype("timedelta64[D]"))
    return numbers != 0 if kind == "flag" else numbers


def to_labels(column: Column) -> NDArray[Any]:
    """Whole numbers become integers, as pandas would read them."""
    labels = to_array(column)
    are_whole = column[0] == "number" and bool(((labels % 1 == 0) & (abs(labels) <= 2**53)).all())
    return labels.astype("int64") if are_whole else labels
