"""Runs contenders as separate processes, in turn, and tabulates what they cost.

This module and those that import it stay clear of NumPy: a child's peak memory is never below its parent's.
"""

import csv
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

ONE_THREAD = {name: "1" for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")}
# A contender is timed no more once its timed runs have taken this many seconds.
TIME_ALLOWED = 8.0


@dataclass
class Contender:
    """A command that prints CSV with a `value` column, and lines such as `compute 0.123` on standard error.

    Contenders with the same `answer` must print the same values.
    """

    name: str
    command: Sequence[str | Path]
    answer: str | None = "common"
    threads: int = 1


@dataclass
class Cost:
    """Seconds, and megabytes at the peak. `cpu` and `wall` are those of the whole command."""

    cpu: float
    wall: float
    peak: float
    phases: dict[str, float]

    @property
    def compute(self) -> float:
        """Wall time of computing alone, which on one thread is also its CPU time."""
        return self.phases["compute"]


@dataclass
class Target:
    """A figure worked out from the costs, and the limit that it should keep."""

    name: str
    figure: Callable[[dict[str, Cost]], float]
    at_least: float | None = None
    at_most: float | None = None


@dataclass
class Race:
    """Contenders that are run in turn. `tolerance` is relative to the largest value of an answer."""

    title: str
    contenders: list[Contender]
    targets: list[Target] = field(default_factory=list)
    tolerance: float = 1e-9


class BenchmarkError(Exception):
    """A contender failed, or its results differ from another's."""


def run_once(contender: Contender) -> tuple[str, Cost]:
    """What the contender prints, and what that cost."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
        start = time.perf_counter()
        process = subprocess.Popen(contender.command, stdout=output, stderr=messages, env=os.environ | ONE_THREAD)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        messages.seek(0)
        if process.returncode != 0:
            raise BenchmarkError(f"{contender.name} ended with code {process.returncode}:\n{messages.read()}")
        pairs = [words for words in map(str.split, messages) if len(words) == 2 and words[1][0].isdigit()]
        phases = {name: float(seconds) for name, seconds in pairs}
        return output.read(), Cost(usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024, phases)


def check_answers(race: Race) -> None:
    """Runs everyone once, untimed, which also warms the caches."""
    first: dict[str, tuple[str, list[float]]] = {}
    for contender in race.contenders:
        output, _ = run_once(contender)
        if contender.answer is None:
            continue
        values = [float(row["value"]) for row in csv.DictReader(output.splitlines())]
        other, expected = first.setdefault(contender.answer, (contender.name, values))
        margin = race.tolerance * max(map(abs, expected))
        if len(values) != len(expected) or not all(abs(a - b) <= margin for a, b in zip(values, expected, strict=True)):
            raise BenchmarkError(f"{contender.name} gives {values[:9]}, but {other} gives {expected[:9]}")


def least(costs: list[Cost]) -> Cost:
    """The least of each time, since other work on the machine only ever adds to it, and the highest peak."""
    return Cost(
        cpu=min(cost.cpu for cost in costs),
        wall=min(cost.wall for cost in costs),
        peak=max(cost.peak for cost in costs),
        phases={phase: min(cost.phases[phase] for cost in costs) for phase in costs[0].phases},
    )


def time_race(race: Race, rounds: int) -> dict[str, Cost]:
    costs: dict[str, list[Cost]] = {contender.name: [] for contender in race.contenders}
    for _ in range(rounds):
        for contender in race.contenders:
            if sum(cost.wall for cost in costs[contender.name]) < TIME_ALLOWED:
                costs[contender.name].append(run_once(contender)[1])
    return {name: least(runs) for name, runs in costs.items()}


def print_race(race: Race, costs: dict[str, Cost]) -> bool:
    """Prints Markdown tables, and says whether every target is met."""
    print(f"### {race.title}\n")
    print("| | Threads | Computing, s | Whole command, CPU s | Whole command, wall s | Peak MB |")
    print("|---|--:|--:|--:|--:|--:|")
    for contender in race.contenders:
        cost = costs[contender.name]
        compute = f"{cost.compute:.3g}" if "compute" in cost.phases else ""
        print(
            f"| {contender.name} | {contender.threads} | {compute} | {cost.cpu:.3g} | {cost.wall:.3g} | {cost.peak:.0f} |"
        )
    if race.targets:
        print("\n| Figure | Measured | Target | |\n|---|--:|--:|---|")
    all_met = True
    for target in race.targets:
        try:
            figure = target.figure(costs)
        except (KeyError, ZeroDivisionError):
            print(f"| {target.name} | | | not measured |")
            all_met = False
            continue
        limit, is_met = "", True
        if target.at_least is not None:
            limit, is_met = f"≥ {target.at_least:g}", figure >= target.at_least
        if target.at_most is not None:
            limit, is_met = f"≤ {target.at_most:g}", figure <= target.at_most
        print(f"| {target.name} | {figure:.3g} | {limit} | {limit and ('met' if is_met else 'missed')} |")
        all_met &= is_met
    print(flush=True)
    return all_met
