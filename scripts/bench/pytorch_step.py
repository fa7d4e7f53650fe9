"""Times training steps of one PyTorch reference, for training.py.

The argument is what `ambigrad bench --json` printed, with "compile" and "bf16" added. After warming up, each line on
standard input is a number of steps to time, and is answered with a line of JSON.
"""

import json
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from program import use_channels_last

sys.path.insert(0, str(Path(__file__).parents[2] / "python"))
import ambigrad.torch
from ambigrad.torch.training import make_optimizer

LOSSES = {"doa": torch.nn.functional.binary_cross_entropy_with_logits, "separation": torch.nn.functional.l1_loss}


def make_step(job: dict[str, Any]) -> Callable[[], None]:
    reference = ambigrad.torch.build(
        job["config"]["model"], ambigrad.torch.Spec(job["inputs"], job["outputs"], job["frames_per_output"])
    )
    parameters = sum(parameter.numel() for parameter in reference.parameters())
    if parameters != job["parameters"]:
        sys.exit(f"the reference has {parameters} parameters, ambigrad {job['parameters']}")
    use_channels_last(reference)
    optimizer = make_optimizer({"type": "adam"}, reference, fused=True)
    inputs = [torch.randn(job["batch"], *shape) for shape in job["inputs"]]
    with torch.no_grad():
        target = torch.rand(job["batch"], *reference(*(x[:1] for x in inputs)).shape[1:])

    def loss_of() -> torch.Tensor:
        with torch.autocast("cpu", torch.bfloat16, enabled=job["bf16"]):
            estimate = reference(*inputs)
        return LOSSES.get(job["task"], torch.nn.functional.mse_loss)(estimate.float(), target)

    forward = torch.compile(loss_of) if job["compile"] else loss_of

    def step() -> None:
        forward().backward()
        optimizer.step()
        optimizer.zero_grad()

    return step


def timed(step: Callable[[], None]) -> float:
    start = time.perf_counter()
    step()
    return time.perf_counter() - start


def peak_megabytes() -> float:
    found = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[0]) / 1024


def main() -> None:
    job = json.loads(sys.argv[1])
    torch.set_num_threads(job["threads"])
    torch.set_flush_denormal(True)
    torch.optim.Adam([torch.zeros(1)])  # the first optimiser imports more of PyTorch
    idle = peak_megabytes()
    step = make_step(job)
    for _ in range(2):
        step()
    print(json.dumps({"version": torch.__version__, "grown_megabytes": peak_megabytes() - idle}), flush=True)
    for line in sys.stdin:
        seconds = [timed(step) for _ in range(int(line))]
        print(json.dumps({"seconds": seconds}), flush=True)


if __name__ == "__main__":
    main()
