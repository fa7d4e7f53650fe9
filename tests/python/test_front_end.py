"""`export --front-end`: onnxruntime, given audio, gives what the C code gives."""

import json
import subprocess
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest
import torch
from conftest import PROGRAM, ROOT, assert_close, program, scene, tiny_config

import ambigrad
import ambigrad.torch

SHIPPED = sorted(path.stem for path in (ROOT / "weights").glob("*.safetensors") if "live" not in path.stem)
SMALL = {"fft_size": 96, "window_samples": 80, "hop_samples": 50}
CASES = {
    "tracks": ("seld", {"output": {"tracks": 3, "distance": True, "rotations": 5}}),
    "phase-difference": ("seld", {"features": {"type": "amplitude_phase_difference", "log": True, **SMALL}}),
    "second-order": ("seld", {"audio.order": 2, "output.rotations": 3, "output.overlap": 0.7}),
    "gcc-phat": ("seld", {"audio.format": "mic", "features.type": "gcc_phat", "output.rotations": 8}),
    "salsa-lite": ("seld", {"audio.format": "mic", "features": {"type": "salsa_lite", "phase_max_hz": 400, **SMALL}}),
    "stereo": (
        "seld",
        {
            "audio.format": "stereo",
            "features": {"type": "log_mel", "last_frame": True, "bands": 8, "range_db": 10, **SMALL},
            "output": {"tracks": 3, "distance": True, "rotations": 2},
            "model.output_activation": ["tanh", "tanh", "relu"] * 3,
        },
    ),
    "intensity": ("doa", {"output.rotations": 16}),
    "magnitude-phase": ("doa", {"features": {"type": "magnitude_phase", "max_hz": 800, **SMALL}}),
    "implicit": ("separation", {}),
    "refinement": ("separation", {"features.mode": "refinement"}),
    "mixed": ("separation", {"features": {"mode": "mixed", "conditioning": "front"}, "audio.order": 2}),
    "whitened": (
        "encoding",
        {"model": {"family": "cross_attention", "channels": [8], "groups": 2}, "features.whiten": True},
    ),
    "cross-attention": ("encoding", {"model": {"family": "cross_attention", "channels": [8], "groups": 2}}),
}


def untrained(task, settings):
    """A tiny model whose weights are all away from zero, so that each has its effect."""
    module = ambigrad.torch.load(
        tiny_config(task), settings={**settings, "features.standardize": False} if task == "seld" else settings
    )
    torch.manual_seed(0)
    with torch.no_grad():
        for parameter in module.parameters():
            parameter += 0.05 * torch.randn_like(parameter)
    ambigrad.torch.save(module, "model.safetensors")
    return "model.safetensors"


def exported(name, array_file):
    """The model, its graph, and the C code's function for the same result."""
    model = ambigrad.Model(name)
    words, function = {
        "separation": (["--toward", "30,10"], lambda x: model.separate(x, model.rate, toward=(30, 10))[:, None]),
        "encoding": (["--array", array_file], lambda x: model.encode(x, model.rate, array=array_file)),
    }.get(model.task, ([], lambda x: model.predict(x, model.rate)))
    program("export", name, "-o", "model.onnx", "--front-end", *words)
    onnx.checker.check_model("model.onnx", full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession("model.onnx", options)
    assert [(port.name, port.shape) for port in session.get_inputs()] == [
        ("audio", ["batch", "frames", model.channels])
    ]
    return model, session, function


def compare(session, function, batch):
    for found, audio in zip(session.run(None, {"audio": np.float32(batch)})[0], batch, strict=True):
        assert_close(found, function(audio))


@pytest.mark.filterwarnings("ignore::ambigrad.InputWarning")
@pytest.mark.parametrize("case", CASES)
def test_each_front_end_at_any_length_batch_and_level(case, array_file):
    model, session, function = exported(untrained(*CASES[case]), array_file)
    for length in (70, 400, 1200, 3333):
        batch = np.random.default_rng(length).standard_normal((2, length, model.channels)) * [[[0.1]], [[1e-3]]]
        if case not in ("phase-difference", "magnitude-phase", "salsa-lite"):  # silence has no phase
            batch[1, 500:1900] = 0
        compare(session, function, batch)
    assert not session.run(None, {"audio": np.zeros((1, 900, model.channels), np.float32)})[0].any()


@pytest.mark.filterwarnings("ignore::ambigrad.InputWarning")
@pytest.mark.parametrize("name", SHIPPED)
def test_each_shipped_model_over_two_chunks(name, array_file):
    model, session, function = exported(name, array_file)
    seconds = 1.2 * program("info", name)["chunk_seconds"]
    compare(session, function, [scene(model.rate, seconds)])


def test_the_metadata_tells_where_a_talker_is(array_file):
    model, session, _ = exported("doa-one", array_file)
    audio = scene(model.rate, 1)
    scores = session.run(None, {"audio": audio[None]})[0][0].mean(0)
    talker = ambigrad.Model("doa-one", {"output.refine": False}).locate(audio, model.rate)[0]
    direction = json.loads(session.get_modelmeta().custom_metadata_map["directions"])[scores.argmax()]
    assert direction == pytest.approx([talker.azimuth, talker.elevation], abs=1e-3)


def test_what_cannot_be_exported_is_refused_with_the_reason():
    upscaling = untrained("doa", {"features.upscale": {"order": 2, "window_samples": 64}})
    for message, words in [
        ("no solver", [upscaling, "-o", "out.onnx", "--front-end"]),
        ("causal", ["separate-live", "-o", "out.onnx", "--front-end"]),
        ("--array", ["encode", "-o", "out.onnx", "--front-end"]),
        ("separation model", ["doa-one", "-o", "out.onnx", "--front-end", "--toward", "0,0"]),
        (".onnx", ["doa-one", "-o", "out.safetensors", "--front-end"]),
    ]:
        done = subprocess.run([PROGRAM, "export", *words], capture_output=True, text=True)
        assert done.returncode == 2 and message in done.stderr and not list(Path().glob("out.*"))
