"""The parts of the benchmark: who runs what, and the targets."""

from collections.abc import Callable
from pathlib import Path

from measure import Contender, Race, Target
from workshop import BENCHES, MODELS, Workshop, baseline, cargo_build

TERM = MODELS / "basic_term" / "main.model"


def faster_than(other: str, times: float | None) -> Target:
    return Target(f"Times faster than {other}", lambda costs: costs[other].compute / costs["viager"].compute, times)


def time_over(name: str, other: str, most: float | None) -> Target:
    return Target(
        f"Time of {name} over {other}", lambda costs: costs[name].compute / costs[other].compute, at_most=most
    )


SMALL_MEMORY = Target("Peak MB", lambda costs: costs["viager"].peak, at_most=200)
TWO_THREADS = Target(
    "Two threads over one", lambda costs: costs["viager"].compute / costs["viager on two threads"].compute, 1.8
)


def points_in(folder: Path) -> list[str | Path]:
    return ["--data", folder, "--table", f"policy={folder / 'points.csv'}"]


def peers(model: str, folder: Path) -> list[Contender]:
    return [baseline("lifelib", "with_lifelib", model, folder), baseline("numba", "with_numba", model, folder)]


def term(shop: Workshop) -> Race:
    points = shop.size(100_000)
    folder = shop.inputs("term", points)
    contenders = [shop.viager("viager", TERM, "pv_net_cf", *points_in(folder)), *peers("term", folder)]
    return Race(f"Term model, {points:,} points", contenders, [faster_than("lifelib", 50), SMALL_MEMORY])


def million(shop: Workshop) -> Race:
    points = shop.size(1_000_000)
    folder, tenth = shop.inputs("term", points), shop.inputs("term", points // 10)
    contenders = [
        *shop.on_one_and_two_threads(TERM, "pv_net_cf", *points_in(folder)),
        baseline("numba", "with_numba", "term", folder),
        Contender("the Rust kernel", [shop.term_kernel, folder]),
        shop.viager("a tenth of the points", TERM, "pv_net_cf", *points_in(tenth), answer="tenth"),
    ]
    targets = [
        time_over("viager", "numba", 1),
        time_over("viager", "the Rust kernel", 2),
        TWO_THREADS,
        time_over("viager", "a tenth of the points", 11),
    ]
    return Race(f"Term model, {points:,} points", contenders, targets)


def savings(shop: Workshop) -> Race:
    points = shop.size(10_000)
    folder = shop.inputs("savings", points)
    viager = shop.viager("viager", MODELS / "cash_value" / "main.model", "pv_net_cf", *points_in(folder))
    targets = [faster_than("lifelib", 50), time_over("viager", "numba", None), SMALL_MEMORY]
    return Race(f"Savings model, {points:,} points", [viager, *peers("savings", folder)], targets)


def guarantee(shop: Workshop) -> Race:
    scenarios = shop.size(5000)
    folder = shop.inputs("guarantee", scenarios)
    viager = shop.viager("viager", MODELS / "guarantee" / "main.model", "cost", "--data", folder)
    targets = [faster_than("lifelib", 100), time_over("viager", "numba", 1), SMALL_MEMORY]
    return Race(f"Guarantee model, 9 points, {scenarios:,} scenarios", [viager, *peers("guarantee", folder)], targets)


def workbooks(shop: Workshop) -> Race:
    folder = shop.inputs("term", 10_000)
    reader = cargo_build("--bench", "read_workbooks")
    contenders = [
        Contender("viager run", [shop.binary, "run", TERM, "--data", folder, "--timings", "--threads", "1"], None),
        Contender("calamine alone", [reader, *folder.glob("*.xlsx")], None),
    ]
    target = Target(
        "Wall time over calamine's", lambda costs: costs["viager run"].wall / costs["calamine alone"].wall, at_most=2
    )
    return Race("The whole command on the term model's 10,000-point workbooks", contenders, [target])


def growth(shop: Workshop) -> Race:
    def sized(name: str, scenarios: int, steps: int) -> Contender:
        flags = ["--scenarios", str(shop.size(scenarios)), "--set", f"months={steps}"]
        return shop.viager(name, BENCHES / "models" / "account.model", "cost", *flags, answer=name)

    larger = [sized("ten times the scenarios", 1_000_000, 120), sized("ten times the steps", 100_000, 1200)]
    extra_memory = Target(
        "Most extra MB",
        lambda costs: max(costs[entry.name].peak for entry in larger) - costs["the base"].peak,
        at_most=10,
    )
    targets = [*(time_over(entry.name, "the base", 11) for entry in larger), extra_memory]
    title = f"Growth from {shop.size(100_000):,} scenarios of 120 steps"
    return Race(title, [sized("the base", 100_000, 120), *larger], targets)


def long_model(shop: Workshop) -> Race:
    lines = shop.size(5000)
    text = ["time 0..120 monthly", "scenarios 16", "x0[t] = normal()"]
    for n in range(2, lines + 1, 2):
        text.append(f"x{n - 1}[t] = if t == 0 then {n} else 0.9 * x{n}[t-1] + x{n // 2 - 1}[t] / {n}")
        text.append(f"x{n}[t] = max(x{n - 1}[t], x{n - 2}[t]) * exp(-t / {n})")
    model = shop.folder / "long.model"
    model.write_text("\n".join(text))
    targets = [
        Target("Seconds to read", lambda costs: costs["viager"].phases["read"]),
        Target("Seconds to plan", lambda costs: costs["viager"].phases["plan"], at_most=0.5),
    ]
    viager = shop.viager("viager", model, f"mean(x{lines}[last] over scenario)")
    return Race(f"A model of {lines:,} lines", [viager], targets)


PARTS: dict[str, Callable[[Workshop], Race]] = {
    part.__name__: part for part in (term, million, savings, guarantee, workbooks, growth, long_model)
}
