"""Runs contenders as separate processes, in turn, and measures what they cost.

This module and those that import it stay clear of NumPy: a child's peak memory is never below its parent's.
"""

import csv
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

ONE_THREAD = {name: "1" for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")}
# In seconds: a contender that takes longer runs only once, and the others have this much between them.
LONGEST_REPEATED, TIME_ALLOWED = 8, 75

Command = Sequence[str | Path]


@dataclass
class Contender:
    """A command that prints CSV with a `value` column, and lines such as `compute 0.123` on standard error.

    Contenders with the same `answer` must print the same values. `loading` reads the same inputs and computes nothing.
    """

    name: str
    command: Command
    answer: str | None = "common"
    threads: int = 1
    loading: Command = ()


@dataclass
class Cost:
    """Seconds, and megabytes at the peak. `cpu` and `wall` are those of the whole command."""

    cpu: float
    wall: float
    peak: float
    phases: dict[str, float]
    added: float | None = None
    """How far computing raises the peak above that of reading the inputs."""

    @property
    def compute(self) -> float:
        """Wall time of computing alone, which on one thread is also its CPU time."""
        return self.phases["compute"]


Costs = dict[str, Cost]


@dataclass
class Target:
    """A figure worked out from the costs, and the limit that it should keep."""

    name: str
    figure: Callable[[Costs], float]
    at_least: float | None = None
    at_most: float | None = None


@dataclass
class Race:
    """Contenders that are run in turn. `tolerance` is relative to the largest value of an answer."""

    title: str
    contenders: list[Contender]
    targets: list[Target] = field(default_factory=list)
    tolerance: float = 1e-9
    trials: list[Contender] = field(default_factory=list)
    """Run only for their answers, where those of the contenders cannot be compared."""


class BenchmarkError(Exception):
    """A contender failed, or its results differ from another's."""


def run_once(name: str, command: Command) -> tuple[str, Cost]:
    """What the command prints, and what that cost."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=messages, env=os.environ | ONE_THREAD)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        messages.seek(0)
        if process.returncode != 0:
            raise BenchmarkError(f"{name} ended with code {process.returncode}:\n{messages.read()}")
        phases = {phase: float(number) for phase, number in re.findall(r"(?m)^(\w+) ([\d.]+)$", messages.read())}
        return output.read(), Cost(usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024, phases)


def check_answers(race: Race) -> dict[str, list[Cost]]:
    """Runs everyone once, which also warms the caches, and gives what that cost."""
    first: dict[str, tuple[str, list[float]]] = {}
    costs = {}
    for contender in race.trials + race.contenders:
        output, cost = run_once(contender.name, contender.command)
        costs[contender.name] = [cost]
        if contender.answer is None:
            continue
        values = [float(row["value"]) for row in csv.DictReader(output.splitlines())]
        other, expected = first.setdefault(contender.answer, (contender.name, values))
        margin = race.tolerance * max(map(abs, expected))
        if len(values) != len(expected) or not all(abs(a - b) <= margin for a, b in zip(values, expected, strict=True)):
            raise BenchmarkError(f"{contender.name} gives {values[:9]}, but {other} gives {expected[:9]}")
    return costs


def least(contender: Contender, costs: list[Cost]) -> Cost:
    """The least of each time, since other work on the machine only ever adds to it, and the highest peak."""
    phases = {phase: min(cost.phases[phase] for cost in costs) for phase in costs[0].phases}
    peak = max(cost.peak for cost in costs)
    loaded = run_once(contender.name, contender.loading)[1].peak if contender.loading else phases.get("loaded_mb")
    added = None if loaded is None else max(round(peak - loaded), 0)
    return Cost(min(cost.cpu for cost in costs), min(cost.wall for cost in costs), peak, phases, added)


def run_race(race: Race, rounds: int) -> Costs:
    """Nobody gets a time unless all agree."""
    costs = check_answers(race)
    # The least of many runs is lower than the least of few, so all that run again do so equally often.
    repeated = [contender for contender in race.contenders if costs[contender.name][0].wall < LONGEST_REPEATED]
    for _ in range(rounds):
        if sum(cost.wall for contender in repeated for cost in costs[contender.name]) < TIME_ALLOWED:
            for contender in repeated:
                costs[contender.name].append(run_once(contender.name, contender.command)[1])
    return {contender.name: least(contender, costs[contender.name]) for contender in race.contenders}
