"""Loading a model, and asking it for results."""

from __future__ import annotations

import datetime
import math
import os
import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from . import _native
from ._cluster import Cluster
from ._errors import CheckWarning, ClusterWarning, ModelError, ModelWarning
from ._values import FrameColumn, Result, to_result

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client

FilePath: TypeAlias = str | os.PathLike[str]
Input: TypeAlias = float | bool | str | datetime.date
T = TypeVar("T")


@dataclass(frozen=True)
class Check:
    """A `check` of the model, or a `warn`."""

    name: str
    is_warning: bool
    positions: int
    failures: int
    first_failures: list[str]
    """The first few positions that fail, such as `policy 17, t 3`."""
    message: str | None


@dataclass(frozen=True)
class Results:
    """The outputs of a run, by name, and its checks."""

    outputs: dict[str, Result]
    checks: list[Check]

    @property
    def passed(self) -> bool:
        """Whether every `check` holds. A `warn` does not count."""
        return all(check.is_warning or not check.failures for check in self.checks)

    def __getitem__(self, name: str) -> Result:
        return self.outputs[name]


class Model:
    """A model with its data read. Make one with `load`. Calls from several threads take turns."""

    def __init__(self, open_model: Callable[[_native.Control], _native.Model], client: Client | None) -> None:
        self._client = client
        self._turn = threading.Lock()
        self._control = _native.Control()
        self._native = interruptibly(self._control, lambda: open_model(self._control))
        for message in self._native.take_warnings():
            warnings.warn(message, ModelWarning, stacklevel=3)

    def eval(self, expression: str, *, client: Client | None = None) -> Result:
        """Computes a line or any formula: a single value, or a `DataArray` with a dimension for each axis."""
        return to_result(self._compute(partial(self._native.evaluate, expression), client), expression)

    def run(self, path: FilePath | None = None, *, client: Client | None = None) -> Results:
        """Computes the outputs and checks, and writes the report if given a path: .xlsx, .csv or .json.

        A check that fails gives a `CheckWarning`, and the report is still written.
        """
        outputs, checks = self._compute(partial(self._native.run, path), client)
        results = Results({name: to_result(values, name) for name, values in outputs}, [Check(*row) for row in checks])
        for check in results.checks:
            if check.failures:
                places = "; ".join(filter(None, check.first_failures))
                text = f"`{check.name}` does not hold{places and ' at '}{places}"
                warnings.warn(f"{text}: {check.message}" if check.message else text, CheckWarning, stacklevel=2)
        return results

    def _compute(self, work: Callable[[Cluster | None], T], client: Client | None) -> T:
        client = client or self._client
        notes: list[str] = []
        cluster = None if client is None else Cluster(client, notes.append)
        with self._turn:
            try:
                return interruptibly(self._control, partial(work, cluster))
            finally:
                for note in dict.fromkeys(notes):
                    warnings.warn(note, ClusterWarning, stacklevel=3)
                for message in self._native.take_warnings():
                    warnings.warn(message, ModelWarning, stacklevel=3)


def interruptibly(control: _native.Control, work: Callable[[], T]) -> T:
    """Does `work` on another thread, which leaves this one free to hear Ctrl-C and stop it."""
    control.set_stopped(False)
    with ThreadPoolExecutor(1, "viager") as pool:
        try:
            future = pool.submit(work)
            while not wait([future], timeout=0.1).done:
                pass
        except BaseException:
            control.set_stopped(True)
            raise
    return future.result()


def load(
    path: FilePath,
    *,
    inputs: Mapping[str, Input] | None = None,
    tables: Mapping[str, FilePath | pd.DataFrame] | None = None,
    data: FilePath | None = None,
    scenarios: int | None = None,
    seed: int | None = None,
    antithetic: bool | None = None,
    matched: bool | None = None,
    threads: int | None = None,
    client: Client | None = None,
) -> Model:
    """Reads a model and its data, and holds them to every `require`.

    `inputs` gives inputs other values. `tables` replaces the file of a table by another, or by a frame with the same
    headers, whose named index counts as columns. `client` spreads every later call over a Dask cluster. The other
    arguments are as the flags of the `viager` command.
    """
    for name, count, least in [("scenarios", scenarios, 1), ("seed", seed, 0), ("threads", threads, 1)]:
        if count is not None and not (isinstance(count, Integral) and least <= count < 2**64):
            raise ModelError(f"{name} must be a whole number, {least} or more, and is {count!r}")
    texts = [(name, as_input(name, value)) for name, value in (inputs or {}).items()]
    files = [(name, table) for name, table in (tables or {}).items() if isinstance(table, str | os.PathLike)]
    frames = [
        (name, as_columns(name, table))
        for name, table in (tables or {}).items()
        if not isinstance(table, str | os.PathLike)
    ]
    settings = _native.Settings(texts, files, frames, data, scenarios, seed, antithetic, matched, threads)
    return Model(lambda control: _native.Model(path, settings, control), client)


def as_input(name: str, value: object) -> str:
    if (text := as_typed(value)) is None:
        raise ModelError(f"the input `{name}` must be one number, flag, text or date, not a {type(value).__name__}")
    return text


def as_typed(value: object) -> str | None:
    """A single value as it would be typed after `--set` or into a cell."""
    numpy = sys.modules.get("numpy")
    if numpy and isinstance(value, numpy.datetime64):
        value = value.astype("datetime64[us]")
    if numpy and isinstance(value, numpy.generic | numpy.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(value) if isinstance(value, int | float | Decimal | str | datetime.date | os.PathLike) else None


def as_text(cell: object) -> str:
    return as_typed(cell) or str(cell)


def as_columns(name: str, frame: pd.DataFrame) -> list[FrameColumn]:
    """Numbers keep every bit. All else goes as text, and is checked like the cells of a file."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise ModelError(f"the table `{name}` must be a path or a pandas DataFrame, not a {type(frame).__name__}")
    if frame.columns.nlevels > 1:
        raise ModelError(f"the frame for `{name}` has several rows of headers; give it one")
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    columns: list[FrameColumn] = []
    for header, cells in (frame.reset_index(levels) if levels else frame).items():
        # Longer whole numbers, such as policy numbers, would lose digits as floats.
        if cells.dtype.kind == "f" or (cells.dtype.kind in "iu" and (cells.dropna().abs() <= 2**53).all()):
            columns.append((str(header), cells.to_numpy(float, na_value=math.nan).tobytes(), None))
        else:
            # Objects are worded first: a list cannot be hashed, and True would be taken for 1.
            codes, values = pd.factorize(cells.map(as_text, na_action="ignore") if cells.dtype == object else cells)
            columns.append((str(header), codes.astype(float).tobytes(), list(map(as_text, values))))
    return columns
