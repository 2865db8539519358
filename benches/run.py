"""Benchmarks viager against its peers, and prints the figures as Markdown.

    pip install -r benches/requirements.txt
    python benches/run.py [PART ...]

The exit code is 1 if a target is missed, and 2 if a contender fails or results differ.
"""

import argparse
import os
import platform
import sys
import tempfile
from pathlib import Path

from measure import BenchmarkError, check_answers, print_race, time_race
from races import PARTS
from workshop import BENCHES, Workshop


def processor() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    return next((line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--viager", type=Path, help="a binary to use, in place of a release build of this checkout")
    parser.add_argument("--rounds", type=int, default=5, help="timed runs of each contender, at most")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the sizes; the targets are set for 1")
    parser.add_argument("--without", action="append", default=[], metavar="NAME", help="leaves a contender out")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    binary = arguments.viager and arguments.viager.resolve()
    os.chdir(BENCHES)
    print(f"{processor()}, {os.cpu_count()} cores\n")
    all_met = True
    with tempfile.TemporaryDirectory() as folder:
        workshop = Workshop(Path(folder), binary, arguments.scale)
        try:
            for part in arguments.parts or PARTS:
                race = PARTS[part](workshop)
                race.contenders = [entry for entry in race.contenders if entry.name not in arguments.without]
                check_answers(race)
                all_met &= print_race(race, time_race(race, max(arguments.rounds, 1)))
        except BenchmarkError as error:
            print(error, file=sys.stderr)
            return 2
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
