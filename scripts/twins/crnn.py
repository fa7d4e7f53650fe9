"""The twin of models/crnn.c."""

import torch
from torch import nn

from .common import Section, Spec, conv_block, dropout, pair
from .decoder import FrameLabeller


class Twin(FrameLabeller):
    def __init__(self, model: Section, spec: Spec) -> None:
        super().__init__()
        channels = spec.inputs[0][2]
        pools = [pair(item.get("pool", 1)) for item in model["blocks"]]
        self.blocks = nn.Sequential()
        for item, pool in zip(model["blocks"], pools, strict=True):
            block, width, kernel = nn.Sequential(), item.get("channels", 64), pair(item.get("kernel", 3))
            for own_pool in [(1, 1)] * (item.get("convolutions", 1) - 1) + [pool]:
                block.append(
                    conv_block(channels, width, kernel, item.get("bias", True), own_pool, item.get("pooling", "max"))
                )
                channels = width
            self.blocks.append(block.append(dropout(item.get("dropout", 0))))
        self.build_decoder(model, spec, channels, pools)

    def encode(self, image: torch.Tensor) -> torch.Tensor:
        return self.blocks(image)
