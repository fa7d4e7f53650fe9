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


def session_of(path):
    onnx.checker.check_model(path, full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])


def check_case(case, folder):
    record_path, graph_path = folder / "record.safetensors", folder / "network.onnx"
    subprocess.run([f"{os.environ['AMBIGRAD_BUILD']}/parity-record", case, record_path, graph_path], check=True)
    record, session = load_file(record_path), session_of(graph_path)
    worst = 0.0
    for probe in ("probe.0", "probe.1"):
        feed = {port.name: record[f"{probe}.input.{i}"] for i, port in enumerate(session.get_inputs())}
        (theirs,), ours = session.run(["output"], feed), record[f"{probe}.output"]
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
