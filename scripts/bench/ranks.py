"""Times two ranks of one thread against one process of two, in alternation, on this machine's shared memory.

python scripts/bench/ranks.py build/ambigrad seld/small [--set KEY=VALUE]...
"""

import argparse
import json
import statistics
import subprocess
import tempfile
from pathlib import Path

LAUNCH = (
    "mpirun -n 2 --allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader "
    "--mca btl_vader_single_copy_mechanism none --mca oob_tcp_if_include lo"
).split()
WARM_UP_STEPS = 3


def step_seconds(command: list[str], steps: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        settings = [f"steps={WARM_UP_STEPS + steps}", "log_every=1", "validate_every=0", "checkpoint_every=0"]
        words = [*command, "-o", folder, *(f"--set=train.{setting}" for setting in settings)]
        result = subprocess.run(words, capture_output=True, text=True)
        if result.returncode != 0:
            raise SystemExit(result.stderr)
        lines = [json.loads(line) for line in Path(folder, "log.jsonl").read_text().splitlines()]
    times = [line["seconds"] for line in lines if "loss" in line]
    return (times[-1] - times[WARM_UP_STEPS - 1]) / steps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("config")
    parser.add_argument("--steps", type=int, default=20)
    parser.add_argument("--rounds", type=int, default=3)
    arguments, rest = parser.parse_known_args()
    train = [arguments.program, "train", arguments.config, *rest]
    ratios = []
    for _ in range(arguments.rounds):
        threads = step_seconds([*train, "--threads", "2"], arguments.steps)
        ranks = step_seconds([*LAUNCH, *train, "--threads", "1"], arguments.steps)
        ratios.append(threads / ranks)
        print(f"two threads {threads:.4f} s a step, two ranks {ranks:.4f} s", flush=True)
    print(f"two ranks reach {statistics.median(ratios):.0%} of the rate of two threads (median)")


if __name__ == "__main__":
    main()
