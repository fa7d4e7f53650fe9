"""onnxruntime reproduces every case of tests/parity/, at batches and lengths other than the traced ones."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
from safetensors.numpy import load_file

TOLERANCE = 1e-4
CAUSAL_FRAMES = 8  # a multiple of each causal network's pooling over time


def session_of(path):
    onnx.checker.check_model(path, full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])


def run_graph(session, inputs):
    """A causal network runs in two pieces where the length allows, and the second gets the first one's state."""
    ports = session.get_inputs()
    feed = {port.name: values for port, values in zip(ports, inputs, strict=False)}
    states = {port.name: np.zeros([len(inputs[0]), *port.shape[1:]], np.float32) for port in ports[len(inputs) :]}
    if not states:
        return session.run(["output"], feed)[0]
    outputs, cut = [], inputs[0].shape[1] // CAUSAL_FRAMES // 2 * CAUSAL_FRAMES
    for piece in np.split(inputs[0], [cut] if cut else [], axis=1):
        output, *next_states = session.run(
            ["output", *(f"next_{name}" for name in states)], states | {ports[0].name: piece}
        )
        states = dict(zip(states, next_states, strict=True))
        outputs.append(output)
    return np.concatenate(outputs, 1)


def check_case(case, folder):
    record_path, graph_path = folder / "record.safetensors", folder / "network.onnx"
    subprocess.run([f"{os.environ['AMBIGRAD_BUILD']}/parity-record", case, record_path, graph_path], check=True)
    record, session = load_file(record_path), session_of(graph_path)
    worst = 0.0
    for probe in ("probe.0", "probe.1"):
        inputs = [record[name] for name in sorted(record) if name.startswith(f"{probe}.input.")]
        theirs, ours = run_graph(session, inputs), record[f"{probe}.output"]
        assert theirs.shape == ours.shape, f"{case}: {theirs.shape} is not {ours.shape}"
        error = np.abs(theirs - ours).max() / np.abs(ours).max()
        assert error < TOLERANCE, f"{case}: {probe} differs by {error:.1e}"
        worst = max(worst, error)

    operators = [node.op_type for node in onnx.load(graph_path).graph.node]
    layers = sum(
        ".weight_hh_" in name and not name.endswith("_reverse") for name in record if name.startswith("final.")
    )
    assert operators.count("GRU") + operators.count("LSTM") == layers, f"{case}: not one operator per recurrent layer"
    print(f"{case.stem:28}{worst:.0e}  {len(operators)} nodes, {operators.count('Transpose')} of them transposes")


def main():
    cases = sorted(Path("tests/parity").glob("*.json"))
    assert cases
    with tempfile.TemporaryDirectory() as folder:
        for case in cases:
            check_case(case, Path(folder))


if __name__ == "__main__":
    main()
