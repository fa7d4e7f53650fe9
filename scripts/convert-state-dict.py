#!/usr/bin/env python3
"""Turns a PyTorch state_dict into a safetensors file for `ambigrad import`. It needs torch and safetensors."""

import argparse
import os
import pickle
import sys
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import save

USUAL_KEYS = ("state_dict", "model_state_dict", "model")


def is_state_dict(value: Any) -> bool:
    return isinstance(value, dict) and len(value) > 0 and all(torch.is_tensor(item) for item in value.values())


def find_state_dict(content: Any, key: str | None) -> dict[str, torch.Tensor]:
    if not isinstance(content, dict):
        raise ValueError("it holds no dictionary; save model.state_dict()")
    if key is None and is_state_dict(content):
        return content
    found = [name for name in ([key] if key else USUAL_KEYS) if is_state_dict(content.get(name))]
    if len(found) != 1:
        raise ValueError(f"say with --key which of these is the state_dict: {', '.join(map(str, content))}")
    return content[found[0]]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input", type=Path, help="a file from torch.save(); no code in it is run")
    parser.add_argument("output", type=Path, help="the .safetensors file to write")
    parser.add_argument("--key", help="where a training checkpoint keeps its state_dict")
    arguments = parser.parse_args()
    temporary = arguments.output.with_name(f".{arguments.output.name}.{os.getpid()}")
    try:
        if arguments.output.exists() and arguments.output.samefile(arguments.input):
            raise ValueError("it is also the output; give that another name")
        state = find_state_dict(torch.load(arguments.input, map_location="cpu", weights_only=True), arguments.key)
        # Copies, since the format has neither strides nor tensors that share memory.
        temporary.write_bytes(save({name: value.detach().contiguous().clone() for name, value in state.items()}))
        temporary.replace(arguments.output)
    except (OSError, ValueError, RuntimeError, EOFError, KeyError, pickle.UnpicklingError) as error:
        temporary.unlink(missing_ok=True)
        print(f"{parser.prog}: cannot convert {arguments.input}: {error}", file=sys.stderr)
        return 2
    print(f"Wrote {len(state)} tensors to {arguments.output}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
