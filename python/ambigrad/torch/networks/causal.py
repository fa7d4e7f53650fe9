"""Makes a network's convolutions causal in time, as `model.causal` does in layers/conv.c."""

from typing import Any

import torch
from torch import nn
from torch.nn import functional


def frames_ahead(conv: Any) -> int:
    """How far a convolution that keeps the size looks ahead."""
    reach = (conv.kernel_size[0] - 1) * conv.dilation[0]
    return int(reach - reach // 2)


def delay_input(conv: nn.Module, inputs: tuple[torch.Tensor]) -> torch.Tensor:
    return functional.pad(inputs[0], (0, 0, frames_ahead(conv), 0))


def crop_output(conv: nn.Module, _: object, output: torch.Tensor) -> torch.Tensor:
    return output[:, :, : -frames_ahead(conv)]


def make_causal(network: nn.Module) -> None:
    for layer in network.modules():
        if isinstance(layer, nn.Conv2d) and frames_ahead(layer):
            layer.register_forward_pre_hook(delay_input)
            layer.register_forward_hook(crop_output)
