"""The PyTorch reference of models/separation/demucs.c."""

from typing import Any

import torch
from torch import nn
from torch.nn import functional

from .common import Section, Spec

KERNEL, STRIDE = 8, 4


def rescale(layer: Any, reference: float) -> None:
    """Moves the weights' standard deviation halfway, in decibels, to `reference`."""
    with torch.no_grad():
        gain = (reference / layer.weight.std()).sqrt()
        layer.weight *= gain
        layer.bias *= gain


class Steered(nn.Module):
    def __init__(self, conv: Any, direction_values: int) -> None:
        super().__init__()
        self.conv = conv
        self.steer = nn.Linear(direction_values, conv.out_channels) if direction_values else None

    def forward(self, x: torch.Tensor, direction: torch.Tensor | None) -> torch.Tensor:
        return self.conv(x) if self.steer is None else self.conv(x) + self.steer(direction)[:, :, None]


class Network(nn.Module):
    def __init__(self, model: Section, spec: Spec) -> None:
        super().__init__()
        self.depth, self.gate_kernel = model.get("depth", 6), model.get("decoder_kernel", 3)
        values = spec.inputs[1][0] if len(spec.inputs) > 1 else 0
        inputs, outputs, width = spec.inputs[0][1], spec.outputs, model.get("width", 64)
        self.encoder, self.decoder = nn.ModuleList(), nn.ModuleList()
        for _ in range(self.depth):
            down, up = nn.Conv1d(inputs, width, KERNEL, STRIDE), nn.ConvTranspose1d(width, outputs, KERNEL, STRIDE)
            gates = [Steered(nn.Conv1d(width, 2 * width, kernel), values) for kernel in (1, self.gate_kernel)]
            self.encoder.append(nn.ModuleDict({"down": Steered(down, values), "gate": gates[0]}))
            up_values = values if self.decoder or model.get("steer_output", False) else 0
            self.decoder.append(nn.ModuleDict({"gate": gates[1], "up": Steered(up, up_values)}))
            inputs, outputs, width = width, width, int(model.get("growth", 2) * width)
        reference = model.get("rescale", 0.1)
        for layer in self.modules():
            if reference and isinstance(layer, nn.Conv1d | nn.ConvTranspose1d | nn.Linear):
                rescale(layer, reference)
        self.lstm_layers = model.get("lstm_layers", 2)
        if self.lstm_layers:
            self.lstm = nn.LSTM(inputs, inputs, self.lstm_layers, batch_first=True, bidirectional=True)
            self.merge = nn.Linear(2 * inputs, inputs)

    def lengths(self, wanted: int) -> tuple[int, int]:
        """The shortest input whose output has `wanted` samples or more, and that output's length."""
        bottom = self.gate_kernel
        while True:
            taken = given = bottom
            for _ in range(self.depth):
                taken = (taken - 1) * STRIDE + KERNEL
                given = (given - self.gate_kernel) * STRIDE + KERNEL
            if given >= wanted:
                return taken, given
            bottom += 1

    def forward(self, audio: torch.Tensor, direction: torch.Tensor | None = None) -> torch.Tensor:
        length = audio.shape[1]
        taken, given = self.lengths(length)
        before = (taken - given) // 2
        x = functional.pad(audio.transpose(1, 2), (before, taken - length - before))
        skips = []
        for block in self.encoder:
            x = functional.glu(block["gate"](functional.relu(block["down"](x, direction)), direction), dim=1)
            skips.append(x)
        if self.lstm_layers:
            x = self.merge(self.lstm(x.transpose(1, 2))[0]).transpose(1, 2)
        for block in reversed(self.decoder):
            skip = skips.pop()
            x = x + skip.narrow(2, (skip.shape[2] - x.shape[2]) // 2, x.shape[2])
            x = block["up"](functional.glu(block["gate"](x, direction), dim=1), direction)
            x = functional.relu(x) if skips else x
        return x[:, :, :length].transpose(1, 2)
