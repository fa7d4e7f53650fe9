"""`ambigrad export` for a model that came from PyTorch, and for every shipped one: the safetensors package opens the
file, the reference loads it strictly, and onnxruntime agrees with the reference at two lengths."""

import json
import sys
import tempfile
from pathlib import Path

import program
import torch
from check_onnx import TOLERANCE, run_graph, session_of
from safetensors import safe_open
from safetensors.torch import load_file, save_file

sys.path.insert(0, "python")
import ambigrad.torch  # noqa: E402

CLASSES = ["dog", 'a "loud" <bang>', "Glöckchen"]
CONFIG = {
    "task": "seld",
    "data": {"seconds": 1, "classes": CLASSES},
    "features": {"type": "log_mel_intensity", "bands": 16, "hop_samples": 480, "standardize": False},
    "model": {"blocks": [{"channels": 8, "pool": [2, 4]}], "sequence": [{"size": 8}, {"type": "attention"}]},
}


def check_model(model, folder):
    """Returns the exported tensors and the ONNX file's metadata."""
    weights, graph = folder / "exported.safetensors", folder / "exported.onnx"
    program.ambigrad("export", model, "-o", weights)
    facts = program.ambigrad("export", model, "-o", graph)
    with safe_open(model, "pt") as original:
        assert sorted(original.keys()) == sorted(load_file(weights))
    reference, session = ambigrad.torch.load(weights), session_of(graph)
    metadata = session.get_modelmeta().custom_metadata_map
    assert session.get_inputs()[0].shape[0] == "batch" and "time" in session.get_inputs()[0].shape

    worst = 0.0
    for batch, extra in ((1, 0), (2, 37)):
        inputs = {}
        for entry in facts["inputs"]:
            shape = list(entry["shape"])
            if entry["time_axis"] >= 0:
                shape[entry["time_axis"]] = 2 * int(metadata["shortest_input"]) + extra
            inputs[entry["name"]] = torch.rand(batch, *shape) * 2 - 1
        with torch.no_grad():
            expected = reference(*inputs.values())
        actual = run_graph(session, [value.numpy() for value in inputs.values()])
        assert actual.shape == expected.shape
        error = float((torch.from_numpy(actual) - expected).abs().max() / expected.abs().max())
        assert error < TOLERANCE, f"{model}: onnxruntime and PyTorch differ by {error:.1e}"
        worst = max(worst, error)
    print(f"{model.stem:28}{worst:.0e}")
    return load_file(weights), metadata


def check_round_trip(folder):
    state = ambigrad.torch.build(CONFIG["model"], ambigrad.torch.Spec([[50, 16, 7]], 3 * len(CLASSES), 5)).state_dict()
    state = {name: value for name, value in state.items() if not name.endswith("num_batches_tracked")}
    save_file(state, folder / "state.safetensors")
    (folder / "config.json").write_text(json.dumps(CONFIG))
    program.ambigrad(
        "import", folder / "config.json", folder / "state.safetensors", "-o", folder / "imported.safetensors"
    )
    tensors, metadata = check_model(folder / "imported.safetensors", folder)
    assert all(torch.equal(tensors[name], value) for name, value in state.items())
    assert json.loads(metadata["classes"]) == CLASSES
    assert json.loads(metadata["features"]).items() >= CONFIG["features"].items()
    assert (metadata["task"], metadata["rate"], metadata["time_stride"]) == ("seld", "24000", "5")


def main():
    torch.manual_seed(0)
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as folder:
        check_round_trip(Path(folder))
        for model in sorted(Path("weights").glob("*.safetensors")):
            check_model(model, Path(folder))


if __name__ == "__main__":
    main()
