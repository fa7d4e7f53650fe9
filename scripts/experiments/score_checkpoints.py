#!/usr/bin/env python3
"""Scores a list of checkpoints, model files or run folders, and prints one row for each."""

import argparse
import sys

from common import add_shared_options, call, print_table


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", metavar="MODEL")
    scenes = parser.add_mutually_exclusive_group()
    scenes.add_argument("--scenes", metavar="SET.h5", help="score on these (default: each model's own test data)")
    scenes.add_argument("--split", choices=["test", "valid"], help="which of each model's own data")
    add_shared_options(parser)
    options = parser.parse_args()

    where = [options.scenes] if options.scenes else ["--split", options.split] if options.split else []
    results = {model: call(options, ["eval", model, *where], options.set) for model in options.models}
    rows = {model: [] if scores is None else [scores] for model, scores in results.items()}
    print_table("Model", rows, count_runs=False)
    return 1 if None in results.values() else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
