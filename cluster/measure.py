#!/usr/bin/env python3
"""Measures the speed-up on 2 ranks and the memory on 4, for docs/cluster.md. Run it on a quiet machine.

    cluster/measure.py [--only speed|memory] [--program IMMINENT] [MODEL [OPTION ...]]

MODEL is the one whose memory is measured. Without --program it builds a release with MPI.
"""
import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROTOCOLS = ["lbts", "cmb", "glm", "timewarp"]
PHOLD = "phold:work=2000"
REPEATS = 3

# Runs its arguments, and appends their peak resident memory in KiB to a file.
METER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[2:], close_fds=False)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=open(sys.argv[1], "a"))
sys.exit(status)
"""


def run(program, words, kernel, ranks=None, meter=()):
    """The statistics of one run, with the seconds of the whole job."""
    lines = (ROOT / "tests/mpi/one-machine.env").read_text().splitlines()
    environment = os.environ | dict(line.split("=") for line in lines if not line.startswith("#"))
    command = [*meter, program, "run", *words, "--kernel", kernel, "--quiet", "--stats", "-"]
    if ranks:
        command = ["mpirun", "-n", str(ranks), *command, "--mpi"]
    start = time.perf_counter()
    output = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
    return json.loads(output) | {"job_seconds": time.perf_counter() - start}


def speed(program):
    print(f"{PHOLD}, median of {REPEATS}\n")
    print("| Kernel | Ranks | `run_seconds` | Speed-up | Whole job, s | Speed-up |\n| --- |" + " ---: |" * 5)
    baseline = None
    for kernel, ranks in [("sequential", None)] + [(kernel, ranks) for ranks in (2, 8) for kernel in PROTOCOLS]:
        runs = [run(program, [PHOLD], kernel, ranks) for _ in range(REPEATS if ranks != 8 else 1)]
        times = [statistics.median(each[key] for each in runs) for key in ("run_seconds", "job_seconds")]
        baseline = baseline or (times, runs[0]["model"])
        assert all(each["model"] == baseline[1] for each in runs), f"{kernel} has other figures"
        cells = [f"{own:.2f} | {first / own:.2f}" for own, first in zip(times, baseline[0])]
        print(f"| `{kernel}` | {ranks or 1} | {' | '.join(cells)} |", flush=True)


def memory(program, words):
    print(f"\n{' '.join(words)}\n\n| Kernel | Ranks | Largest peak, MiB | Share |\n| --- | ---: | ---: | ---: |")
    baseline = None
    for kernel, ranks in [("sequential", None)] + [(kernel, 4) for kernel in PROTOCOLS]:
        with tempfile.NamedTemporaryFile("r") as peaks:
            transitions = run(program, words, kernel, ranks, [sys.executable, "-c", METER, peaks.name])["transitions"]
            peak = max(map(int, peaks.read().split())) / 1024
        baseline = baseline or (peak, transitions)
        assert transitions == baseline[1], f"{kernel} has other counts"
        print(f"| `{kernel}` | {ranks or 1} | {peak:.0f} | {peak / baseline[0]:.0%} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=["speed", "memory"])
    parser.add_argument("--program")
    parser.add_argument("model", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()
    if not arguments.program:
        subprocess.run(["cargo", "build", "--release", "--features", "mpi"], cwd=ROOT, check=True)
    program = arguments.program or ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release/imminent"
    if arguments.only != "memory":
        speed(program)
    if arguments.only != "speed":
        memory(program, arguments.model or ["wildfire:size=1024"])


if __name__ == "__main__":
    main()
