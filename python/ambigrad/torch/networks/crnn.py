"""The PyTorch reference of models/crnn.c and models/parts/decoder.c."""

from dataclasses import replace

import torch
from torch import nn

from .blocks import BLOCK_TYPES
from .common import Section, Size, Spec, dropout
from .seld_outputs import ActivatedParts, BandReadout, Branches, at_label_rate
from .sequence import SEQUENCE_TYPES, Dense


class Network(nn.Module):
    default_block = "convolution"

    def __init__(self, model: Section, spec: Spec) -> None:
        super().__init__()
        size, sizes = Size(channels=spec.inputs[0][2], bins=spec.inputs[0][1]), []
        self.stem = self.build_stem(model, size)
        self.blocks, self.dropouts = nn.ModuleList(), nn.ModuleList()
        for item in model["blocks"]:
            self.blocks.append(BLOCK_TYPES[item.get("type", self.default_block)](item, size))
            whole = nn.Dropout2d(item["channel_dropout"]) if item.get("channel_dropout") else nn.Identity()
            self.dropouts.append(nn.Sequential(dropout(item.get("dropout", 0)), whole))
            sizes.append(replace(size))

        self.averages = model.get("frequency") == "mean"
        size.channels *= 1 if self.averages else size.bins
        causal = model.get("causal", False)
        items = [{"bidirectional": not causal} | item for item in model.get("sequence", [])]
        layers = (SEQUENCE_TYPES[item.get("type", "gru")](item, size) for item in items)
        self.sequence = nn.Sequential(*layers)
        self.head = nn.Sequential(*(Dense(item, size) for item in model.get("head", [])))
        self.frame_hop, self.label_hop = size.frame_hop, spec.frames_per_output or size.frame_hop

        readout, branches = model.get("band_readout"), model.get("branches")
        self.band_readout = None if readout is None else BandReadout(readout, spec.outputs, sizes, causal)
        self.branches = None if branches is None else Branches(branches, size.channels, spec.outputs)
        outputs = spec.outputs if self.band_readout is None else self.band_readout.decoder_outputs
        names = model.get("output_activation") or "none"
        self.parts = ActivatedParts(names) if isinstance(names, list) else nn.Identity()
        last = {"size": outputs, "activation": "none" if isinstance(names, list) else names}
        self.output = Dense(last, size) if branches is None else nn.Identity()

    def build_stem(self, model: Section, size: Size) -> nn.Module:
        return nn.Identity()

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """[batch, time, frequency, channels] to [batch, labels, outputs]."""
        image = bands = self.stem(features.permute(0, 3, 1, 2))  # a view in PyTorch's channels-last format
        for index, (block, drop) in enumerate(zip(self.blocks, self.dropouts, strict=True)):
            image = block(image)
            if self.band_readout is not None and index == self.band_readout.block:
                bands = image
            image = drop(image)
        x = image.mean(3).transpose(1, 2) if self.averages else image.transpose(1, 2).flatten(2)
        x = self.parts(self.output(self.head(self.sequence(x))))
        x = at_label_rate(x, features.shape[1] // self.label_hop, self.frame_hop, self.label_hop)
        if self.band_readout is not None:
            return self.band_readout(bands, x, self.label_hop)
        return x if self.branches is None else self.branches(x)
