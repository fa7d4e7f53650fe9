"""`make parity`: judges each case of tests/parity/ by its PyTorch reference.

From the same weights and batches, both sides must give the same output, gradients and running statistics, and the same
loss over ten optimiser steps. With our final weights PyTorch must then match in evaluation mode, at other lengths.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import torch
from torch.nn import functional

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "python"))
import ambigrad.torch  # noqa: E402
from ambigrad.torch.losses import adpit_loss  # noqa: E402
from ambigrad.torch.networks.common import Section  # noqa: E402
from ambigrad.torch.training import make_optimizer  # noqa: E402

TOLERANCE = 1e-4
LOSSES = {"mse": functional.mse_loss, "l1": functional.l1_loss, "bce": functional.binary_cross_entropy_with_logits}

Tensors = dict[str, torch.Tensor]


def below(record: Tensors, prefix: str) -> Tensors:
    return {name[len(prefix) + 1 :]: value for name, value in record.items() if name.startswith(prefix + ".")}


def numbered(record: Tensors, prefix: str) -> list[Tensors]:
    return [below(record, f"{prefix}.{i}") for i in sorted({int(name.split(".")[0]) for name in below(record, prefix)})]


def inputs_of(batch: Tensors) -> list[torch.Tensor]:
    return [value for _, value in sorted(below(batch, "input").items())]


def difference(ours: torch.Tensor, theirs: torch.Tensor, floor: float = 1e-30) -> float:
    """The largest difference, relative to the largest value. Infinite for other shapes, and for NaN."""
    if ours.shape != theirs.shape:
        return torch.inf
    theirs = theirs.detach()
    return float(((ours - theirs).abs().max() / max(float(theirs.abs().max()), floor)).nan_to_num(torch.inf))


def loss_of(case: Section, output: torch.Tensor, target: torch.Tensor) -> torch.Tensor:
    if case.get("loss") == "adpit":
        return adpit_loss(output, target, tracks=3, values=4 if case.get("distance") else 3)
    return LOSSES[case.get("loss", "mse")](output, target)


def reference_of(case: Section, record: Tensors) -> torch.nn.Module:
    """The case's network in PyTorch, with the weights that ours started from."""
    shapes = [entry["shape"] for entry in case["inputs"]]
    reference = ambigrad.torch.build(
        case["model"], ambigrad.torch.Spec(shapes, case.get("outputs", 0), case.get("frames_per_output", 0))
    )
    reference.load_state_dict(below(record, "initial"))
    return reference


def compare(case: Section, record: Tensors) -> dict[str, dict[str, float]]:
    """The differences, by kind and then by what they are of."""
    reference = reference_of(case, record)
    settings = case.get("optimizer", {})
    optimizer = make_optimizer(settings, reference)
    found: dict[str, dict[str, float]] = {"output": {}, "gradients": {}, "losses": {}, "evaluation": {}}

    for step, batch in enumerate(numbered(record, "step")):
        optimizer.zero_grad()
        output = reference(*inputs_of(batch))
        loss = loss_of(case, output, batch["target"])
        loss.backward()
        found["losses"][f"step {step + 1}"] = difference(batch["loss"], loss)
        if step == 0:
            found["output"]["output"] = difference(record["output"], output)
            for name, value in below(record, "stepped").items():
                found["output"][name] = difference(value, reference.get_buffer(name))
            # A bias in front of batch norm has a gradient of zero, which rounding turns into noise.
            floor = 0.02 * max(float(parameter.grad.abs().max()) for parameter in reference.parameters())
            for name, parameter in reference.named_parameters():
                found["gradients"][name] = difference(record[f"gradient.{name}"], parameter.grad, floor)
        if settings.get("clip_norm"):
            torch.nn.utils.clip_grad_norm_(reference.parameters(), settings["clip_norm"])
        optimizer.step()

    reference.load_state_dict(below(record, "final"))
    with torch.no_grad():
        for index, probe in enumerate(numbered(record, "probe")):
            found["evaluation"][f"probe {index + 1}"] = difference(probe["output"], reference.eval()(*inputs_of(probe)))
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recorder", help="the program built from record.c")
    parser.add_argument("cases", nargs="+", type=Path)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    print(f"Largest relative difference from PyTorch {torch.__version__}; the limit is {TOLERANCE:g}")
    faults = []
    for path in arguments.cases:
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([arguments.recorder, path, f"{folder}/record.safetensors"], check=True)
            record, _ = ambigrad.torch.read_safetensors(f"{folder}/record.safetensors")
        found = compare(json.loads(path.read_text()), record)
        print(f"{path.stem:28}" + "  ".join(f"{kind} {max(values.values()):.0e}" for kind, values in found.items()))
        for kind, values in found.items():
            faults += [
                f"{path}: {kind}: {what} differs by {size:.1e}" for what, size in values.items() if size > TOLERANCE
            ]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
