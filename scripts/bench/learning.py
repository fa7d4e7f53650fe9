"""Races ambigrad against PyTorch to a fixed validation score, with the same network, start, examples and threads.

PyTorch runs twice: with our optimiser and schedule, and with the paper's optimiser, which is stopped once it has had
ten times our time. It gets its features ready in memory, while we mix ours at every step. Validation is not timed.
"""

import argparse
import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import torch
from matplotlib import pyplot
from program import KEEP_MEMORY, use_channels_last

import ambigrad
import ambigrad.torch

PAPER_TIME_FACTOR = 10
# PyTorch's Muon iterates in bfloat16, which is many times slower than float32 on a CPU without that instruction.
MUON_TYPE = torch.bfloat16 if "avx512_bf16" in Path("/proc/cpuinfo").read_text() else torch.float32
OURS, OUR_RECIPE, PAPER_RECIPE = "ambigrad", "PyTorch, our recipe", "PyTorch, the paper's optimiser"

Curve = list[tuple[float, float]]  # seconds of training, and the validation score then


@dataclass(frozen=True)
class Race:
    title: str
    metric: str
    label: str
    goal: float
    higher_is_better: bool
    paper_optimizer: dict[str, Any]

    def seconds_to_goal(self, curve: Curve) -> float | None:
        sign = 1 if self.higher_is_better else -1
        return next((seconds for seconds, score in curve if sign * score >= sign * self.goal), None)


RACES = {
    "doa_crnn": Race("Direction CRNN", "within_15", "Share within 15°", 0.75, True, {"type": "nadam"}),
    "seldnet": Race("SELDnet", "seld_error", "SELD error", 0.6, False, {"type": "adam"}),
    "demucs": Race("Demucs", "si_sdr_db", "SI-SDR (dB)", 7, True, {"learning_rate": 1e-4, "clip_norm": 0.5}),
}


def run_ours(race: Race, config: Path, options: argparse.Namespace) -> Curve:
    with tempfile.TemporaryDirectory() as folder:
        log = ambigrad.train(config, f"{folder}/run", data=options.data, threads=options.threads, progress=False)
    curve, trained, clock = [], 0.0, 0.0
    for entry in log:
        if "validation" in entry:
            curve.append((trained, entry["validation"][race.metric]))
        else:
            trained += entry["seconds"] - clock
        clock = entry["seconds"]
    return curve


def batches_of(stored: dict[str, torch.Tensor], batch: int) -> Iterator[dict[str, torch.Tensor]]:
    """The first pass is in order, as ours is."""
    order = torch.arange(len(stored["target"]))
    while True:
        for places in order[: len(order) // batch * batch].split(batch):
            yield {name: values[places] for name, values in stored.items()}
        order = torch.randperm(len(order))


def linear_schedule(config: dict[str, Any], step: int) -> float:
    schedule, progress = config["schedule"], step / config["train"]["steps"]
    assert schedule["type"] == "linear"
    return min(1, (step + 1) / schedule["warmup_steps"]) * min(1, (1 - progress) / (1 - schedule["hold"]))


class Peer:
    """PyTorch on one race's examples."""

    def __init__(self, race: Race, config: Path, options: argparse.Namespace) -> None:
        self.race, self.options = race, options
        self.examples = ambigrad.Dataset(config, data=options.data, progress=False)
        made = [self.examples[i] for i in range(self.examples.config["data"]["train"]["count"])]
        self.stored = {name: torch.from_numpy(np.stack([example[name] for example in made])) for name in made[0]}

    def score(self, module: torch.nn.Module) -> float:
        with tempfile.TemporaryDirectory() as folder:
            ambigrad.torch.save(module, f"{folder}/model.safetensors")
            scores = ambigrad.evaluate(
                f"{folder}/model.safetensors", data=self.options.data, split="valid", progress=False
            )
        return float(scores[self.race.metric])

    def run(self, paper_seconds: float | None = None) -> Curve:
        """With our recipe until the goal or its last step; with the paper's until the goal or `paper_seconds`."""
        module: Any = ambigrad.torch.load(self.examples)
        use_channels_last(module)
        config = module.config
        settings = self.race.paper_optimizer if paper_seconds else config["optimizer"]
        fused = {} if settings.get("type") == "nadam" else {"fused": True}
        optimizer = ambigrad.torch.make_optimizer(settings, module, **fused)
        curve, trained = [(0.0, self.score(module))], 0.0
        for step, batch in enumerate(batches_of(self.stored, config["train"]["batch"])):
            started = time.perf_counter()
            for group in [] if paper_seconds else optimizer.param_groups:
                group["lr"] = settings["learning_rate"] * linear_schedule(config, step)
            optimizer.zero_grad()
            module.loss(module(*(batch[name] for name in module.input_names)), batch).backward()
            if settings.get("clip_norm"):
                torch.nn.utils.clip_grad_norm_(module.parameters(), settings["clip_norm"])
            with mock.patch.object(torch, "bfloat16", MUON_TYPE):
                optimizer.step()
            trained += time.perf_counter() - started
            last = trained >= paper_seconds if paper_seconds else step + 1 == config["train"]["steps"]
            if last or (step + 1) % config["train"]["validate_every"] == 0:
                curve.append((trained, self.score(module)))
                if last or self.race.seconds_to_goal(curve):
                    break
        return curve


def run_race(name: str, options: argparse.Namespace) -> dict[str, Curve]:
    race, config = RACES[name], Path(f"configs/bench/learning/{name}.json")
    curves = {OURS: run_ours(race, config, options)}
    our_seconds = race.seconds_to_goal(curves[OURS])
    if not our_seconds:
        sys.exit(f"{name}: ambigrad ended at {curves[OURS][-1][1]:.3f}, short of {race.goal}")
    print(f"{race.title}, to {race.metric} {race.goal}\n  {OURS:32}{our_seconds:6.1f} s", flush=True)
    peer = Peer(race, config, options)
    for runner, limit in ((OUR_RECIPE, None), (PAPER_RECIPE, PAPER_TIME_FACTOR * our_seconds)):
        curves[runner] = peer.run(limit)
        seconds, score = curves[runner][-1]
        outcome = "reached it" if race.seconds_to_goal(curves[runner]) else f"stopped short, at {score:.3f}"
        print(f"  {runner:32}{seconds:6.1f} s, {seconds / our_seconds:.1f} times ours; {outcome}", flush=True)
    return curves


def draw(results: dict[str, dict[str, Curve]], path: str) -> None:
    figure, panels = pyplot.subplots(
        1, len(results), figsize=(3.8 * len(results), 3.4), squeeze=False, layout="constrained"
    )
    for panel, (name, curves) in zip(panels[0], results.items(), strict=True):
        for runner, curve in curves.items():
            panel.plot(
                [seconds / 60 for seconds, _ in curve[1:]], [score for _, score in curve[1:]], ".-", label=runner
            )
        panel.axhline(RACES[name].goal, color="grey", linestyle="--", linewidth=1, label="The goal")
        panel.set(title=RACES[name].title, xlabel="Minutes of training", ylabel=RACES[name].label, xlim=(0, None))
    figure.legend(*panels[0][0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--races", nargs="+", choices=list(RACES), default=list(RACES))
    parser.add_argument("--data", help="the folder with librispeech/, esc10/, effects/ and rirs-fuma/")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--plot", default="build/learning.png", help="the curves also go beside it, as JSON")
    options = parser.parse_args()
    if not KEEP_MEMORY.items() <= os.environ.items():  # the allocator reads these when the process starts
        os.execve(sys.executable, [sys.executable, "-B", *sys.argv], dict(os.environ) | KEEP_MEMORY)
    torch.set_num_threads(options.threads)
    torch.manual_seed(0)
    results = {name: run_race(name, options) for name in options.races}
    Path(options.plot).with_suffix(".json").write_text(json.dumps(results))
    draw(results, options.plot)


if __name__ == "__main__":
    main()
