#!/usr/bin/env python3
"""Compares fine-tuning with training from scratch, on a few classes drawn at random from a folder of sounds.

For each draw, both configs train for the same steps on the same files, and are scored on the same held-out scenes."""

import argparse
import random
import statistics
import sys
from pathlib import Path

from common import Scores, add_shared_options, call, print_table


def draw_classes(sounds: Path, count: int, seed: int, folder: Path) -> list[str]:
    """Fills `folder` with links to the files of `count` classes."""
    classes = sorted(path.name for path in sounds.iterdir() if path.is_dir())
    if len(classes) < count:
        sys.exit(f"{sounds} has {len(classes)} folders of classes, and {count} are needed")
    chosen = sorted(random.Random(seed).sample(classes, count))
    for name in chosen:
        (folder / name).mkdir(parents=True)
        for path in (sounds / name).iterdir():
            (folder / name / path.name).symlink_to(path.resolve())
    return chosen


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sounds", type=Path, help="a folder with one folder per class")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="a new folder for the runs")
    parser.add_argument("--init", default="seld-everyday", metavar="MODEL", help="default: %(default)s")
    parser.add_argument("--classes", type=int, default=3, metavar="N", help="in each draw (default: %(default)s)")
    parser.add_argument("--steps", type=int, default=150, metavar="N", help="default: %(default)s")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3], metavar="N", help="default: 1 2 3")
    add_shared_options(parser, data=False)
    options = parser.parse_args()
    if not options.sounds.is_dir():
        parser.error(f"there is no folder {options.sounds}")
    if options.output.exists():
        parser.error(f"{options.output} exists already; name a new folder")

    starts = {"seld/own": [], "seld/fine-tune": ["--init", options.init]}
    rows: dict[str, list[Scores]] = {config: [] for config in starts}
    for seed in dict.fromkeys(options.seeds):
        folder = options.output.absolute() / f"draw{seed}"
        options.data = str(folder / "sounds")
        classes = draw_classes(options.sounds, options.classes, seed, folder / "sounds")
        for config, start in starts.items():
            run = str(folder / Path(config).name)
            settings = [f"train.steps={options.steps}", f"seed={seed}", *options.set]
            scores = call(options, ["train", config, "-o", run, *start], settings) and call(options, ["eval", run], [])
            if not scores:
                sys.exit(f"the run {run} failed")
            rows[config].append(scores)
        errors = ", ".join(f"{config} {runs[-1]['seld_error']:.3f}" for config, runs in rows.items())
        print(f"{', '.join(classes)}: {errors}", flush=True)
    print_table("Config", rows, count_runs=True)
    scratch, tuned = (statistics.fmean(scores["seld_error"] for scores in runs) for runs in rows.values())
    print(f"Fine-tuning lowers the mean SELD error by {scratch - tuned:.3f}")


if __name__ == "__main__":
    main()
