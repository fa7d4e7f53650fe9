"""Network inference on one thread beside onnxruntime and PyTorch: one example of the training length, in turns.

A causal network runs frame by frame with its state carried over, beside onnxruntime alone.
"""

import argparse
import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import onnxruntime
import torch
from program import KEEP_MEMORY, run, use_channels_last

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "python"))
import ambigrad.torch  # noqa: E402

# Takes a number of calls, and returns the seconds of each.
Timer = Callable[[int], list[float]]


def timer_of(call: Callable[[], object]) -> Timer:
    def once() -> float:
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    return lambda calls: [once() for _ in range(calls)]


def frame_by_frame(session: onnxruntime.InferenceSession) -> Timer:
    """Through I/O binding, onnxruntime's fastest way from Python. Two sets of buffers take turns as the state."""
    source, *states = session.get_inputs()
    frames = int(session.get_modelmeta().custom_metadata_map["shortest_input"])
    wrap = onnxruntime.OrtValue.ortvalue_from_numpy
    features = wrap(torch.randn(1, frames, *source.shape[2:]).numpy())
    buffers = [[wrap(np.zeros([1, *port.shape[1:]], np.float32)) for port in states] for _ in range(2)]
    bindings = [session.io_binding() for _ in buffers]
    for binding, now, then in zip(bindings, buffers, reversed(buffers), strict=True):
        binding.bind_ortvalue_input(source.name, features)
        binding.bind_output("output")
        for port, state, next_state in zip(states, now, then, strict=True):
            binding.bind_ortvalue_input(port.name, state)
            binding.bind_ortvalue_output(f"next_{port.name}", next_state)
    turns = itertools.cycle(bindings)
    return timer_of(lambda: session.run_with_iobinding(next(turns)))


def peers_of(program: str, model: str) -> dict[str, Timer]:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    with tempfile.TemporaryDirectory() as folder:
        facts = run(program, "export", model, "-o", f"{folder}/model.onnx", "--threads", 1)
        session = onnxruntime.InferenceSession(f"{folder}/model.onnx", options, providers=["CPUExecutionProvider"])
        run(program, "export", model, "-o", f"{folder}/model.safetensors", "--threads", 1)
        reference = ambigrad.torch.load(f"{folder}/model.safetensors")
    if reference.config["model"].get("causal"):
        return {f"onnxruntime {onnxruntime.__version__}": frame_by_frame(session)}
    use_channels_last(reference)
    inputs = {entry["name"]: torch.randn(1, *entry["shape"]) for entry in facts["inputs"]}
    feed = {name: value.numpy() for name, value in inputs.items()}
    return {
        f"onnxruntime {onnxruntime.__version__}": timer_of(lambda: session.run(None, feed)),
        f"PyTorch {torch.__version__} eager": timer_of(torch.inference_mode()(lambda: reference(*inputs.values()))),
    }


def compare(options: argparse.Namespace, model: str) -> None:
    with subprocess.Popen([options.timer, model], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as worker:

        def ours(calls: int) -> list[float]:
            assert worker.stdin and worker.stdout
            print(calls, file=worker.stdin, flush=True)
            return [float(word) for word in worker.stdout.readline().split()]

        timers = {"ambigrad": ours} | peers_of(options.program, model)
        slowest = max(min(timer(3)) for timer in timers.values())
        calls = max(3, min(1000, round(0.15 / slowest)))
        rounds = [
            {name: statistics.median(timer(calls)) for name, timer in timers.items()} for _ in range(options.rounds)
        ]
    print(Path(model).stem)
    for name in timers:
        line = f"  {name:<30} {1000 * statistics.median(turn[name] for turn in rounds):8.3f} ms"
        if name != "ambigrad":
            ratios = sorted(turn[name] / turn["ambigrad"] for turn in rounds)
            line += f"; ambigrad is {statistics.median(ratios):.2f} times as fast ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        print(line, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("timer", help="the program built from inference.c")
    parser.add_argument("models", nargs="+")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    if not KEEP_MEMORY.items() <= os.environ.items():  # the C library reads these only at start-up
        os.execve(sys.executable, [sys.executable, *sys.argv], os.environ | KEEP_MEMORY)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    for model in options.models:
        compare(options, model)


if __name__ == "__main__":
    main()
