"""What the benchmarks in this folder share: running the program, and the settings of the PyTorch peer."""

import json
import subprocess
from typing import Any

# Without these, PyTorch spends most of its time in page faults, and the comparison says nothing.
KEEP_MEMORY = {"MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": str(1 << 40)}


def run(program: str, *words: object, env: dict[str, str] | None = None) -> dict[str, Any]:
    """What a command prints with --json."""
    command = [program, *map(str, words), "--json"]
    return json.loads(subprocess.run(command, env=env, check=True, stdout=subprocess.PIPE).stdout)


def use_channels_last(network: Any) -> None:
    """PyTorch's faster layout for the kernels of a module."""
    import torch  # not at the top, so that the benchmarks without a peer start quickly

    for parameter in network.parameters():
        if parameter.dim() == 4:
            parameter.data = parameter.data.contiguous(memory_format=torch.channels_last)
