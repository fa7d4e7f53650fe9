"""Training steps beside PyTorch's: the two take turns in one run, and PyTorch is credited with its best way."""

import argparse
import json
import os
import statistics
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from program import KEEP_MEMORY, run

HELD_TO_AVX2 = {
    "AMBIGRAD_ISA": "avx2",
    "ATEN_CPU_CAPABILITY": "avx2",
    "ONEDNN_MAX_CPU_ISA": "AVX2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
}


@dataclass
class Runner:
    """One way to run a step, and its median step time in each round."""

    name: str
    bf16: bool
    worker: "subprocess.Popen[str] | None" = None
    seconds: list[float] = field(default_factory=list)
    grown_megabytes: float = 0

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)


def environment(options: argparse.Namespace) -> dict[str, str]:
    plain = {key: value for key, value in os.environ.items() if not key.startswith(("OPENBLAS_", "OMP_"))}
    return plain | (HELD_TO_AVX2 if options.avx2 else {})


def run_ours(options: argparse.Namespace, config: str, steps: int, bf16: bool) -> dict[str, Any]:
    flags = ["--steps", steps, "--threads", options.threads, f"--set=train.precision={'bf16' if bf16 else 'f32'}"]
    return run(options.program, "bench", config, *flags, env=environment(options))


def start_pytorch(
    options: argparse.Namespace, job: dict[str, Any], way: str, bf16: bool, allocator: dict[str, str]
) -> Runner:
    job = job | {"compile": way == "compile", "bf16": bf16, "threads": options.threads}
    worker = subprocess.Popen(
        [sys.executable, str(Path(__file__).with_name("pytorch_step.py")), json.dumps(job)],
        env=environment(options) | allocator,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    ready = answer(worker)
    return Runner(f"PyTorch {ready['version']} {way}", bf16, worker, grown_megabytes=ready["grown_megabytes"])


def print_memory(options: argparse.Namespace, job: dict[str, Any]) -> None:
    """Each side's growth over its idle process. PyTorch is eager, and has the default allocator."""
    peer, ours = start_pytorch(options, job, "eager", False, {}), job["peak_megabytes"] - job["idle_megabytes"]
    assert peer.worker
    peer.worker.communicate()
    print(
        f"  Memory grows by {ours:.0f} MB, against {peer.grown_megabytes:.0f} MB: {ours / peer.grown_megabytes:.0%}",
        flush=True,
    )


def answer(worker: "subprocess.Popen[str]", request: int | None = None) -> dict[str, Any]:
    assert worker.stdin
    assert worker.stdout
    if request:
        print(request, file=worker.stdin, flush=True)
    line = worker.stdout.readline()
    if not line:
        sys.exit("the PyTorch reference stopped; see its message above")
    return json.loads(line)


def print_comparison(ours: Runner, peers: list[Runner]) -> None:
    best = min(peers, key=lambda peer: peer.median)
    ratios = sorted(theirs / own for theirs, own in zip(best.seconds, ours.seconds, strict=True))
    print(
        f"  {'bf16' if ours.bf16 else 'f32'}: {statistics.median(ratios):.2f} times as fast"
        f" ({ratios[0]:.2f} to {ratios[-1]:.2f})",
        flush=True,
    )


def compare(options: argparse.Namespace, config: str) -> None:
    job = run_ours(options, config, 1, False)
    has_bf16 = not options.avx2 and "avx512_bf16" in Path("/proc/cpuinfo").read_text()
    precisions = [False, True] if has_bf16 else [False]
    ours = [Runner(f"ambigrad {job['isa']}", bf16) for bf16 in precisions]
    peers = [start_pytorch(options, job, way, bf16, KEEP_MEMORY) for bf16 in precisions for way in options.ways]
    steps, peaks = max(1, min(7, round(0.7 / job["step_seconds"]))), []
    for _ in range(options.rounds):
        for runner in ours + peers:
            if runner.worker:
                result = answer(runner.worker, steps)
                runner.seconds.append(statistics.median(result["seconds"]))
            else:
                result = run_ours(options, config, steps, runner.bf16)
                runner.seconds.append(result["step_seconds"])
                peaks.append(result["peak_gflops"])
    peak = statistics.median(peaks)
    print(
        f"{Path(config).stem}: {job['parameters']:,} parameters, {job['gflop']:.1f} GFLOP a step, FMA peak {peak:.0f}"
    )
    for runner in ours + peers:
        rate = job["gflop"] / runner.median
        print(
            f"  {runner.name:<30} {'bf16' if runner.bf16 else 'f32 '} {runner.median:6.3f} s"
            f" ({min(runner.seconds):.3f} to {max(runner.seconds):.3f}) {rate:4.0f} GFLOP/s {rate / peak:4.0%} of peak"
        )
        if runner.worker:
            runner.worker.communicate()
    for runner in ours:
        print_comparison(runner, [peer for peer in peers if runner.bf16 or not peer.bf16])
    print_memory(options, job)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("configs", nargs="+")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--ways", nargs="+", choices=["eager", "compile"], default=["eager", "compile"])
    parser.add_argument("--avx2", action="store_true", help="hold both sides to AVX2")
    options = parser.parse_args()
    for config in options.configs:
        compare(options, config)


if __name__ == "__main__":
    main()
