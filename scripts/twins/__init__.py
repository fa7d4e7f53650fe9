"""PyTorch twins of the model families, built from the same JSON and holding the same tensors under the same names.

A family's twin is the class `Twin` in the file of its name. It takes inputs in ambigrad's layouts: channels last.
"""

import importlib
import json
from pathlib import Path

import torch

from .common import Section, Spec
from .files import read_safetensors

__all__ = ["Spec", "build", "load", "read_safetensors"]


def build(model: Section, spec: Spec) -> torch.nn.Module:
    """The twin of a config's `model` section, with PyTorch's own initial weights."""
    family = importlib.import_module(f".{model.get('family', 'crnn')}", __name__)
    return family.Twin(model, spec)


def load(path: str | Path, spec: Spec) -> torch.nn.Module:
    """The twin of a model file, with its weights, in evaluation mode."""
    tensors, metadata = read_safetensors(path)
    twin = build(json.loads(metadata["config"])["model"], spec)
    twin.load_state_dict(tensors)
    return twin.eval()
