"""Times `ambigrad upscale` from file to file, at 48 kHz and to order 4, beside the paper's direct form in NumPy."""

import os
import statistics
import subprocess
import tempfile
import time

import numpy as np
import soundfile
from upscaling.direct import upscale_directly
from upscaling.scenes import encode

RATE_HZ, ORDER = 48000, 4
# The output is 4.8 MB a second, so at 100 times real time a disk would be what is measured.
MEMORY = "/dev/shm" if os.path.isdir("/dev/shm") else None


def scene(seconds: float) -> np.ndarray:
    """Four white noises: no band is empty, and none converges early."""
    random = np.random.default_rng(0)
    return encode(0.05 * random.normal(size=(4, int(seconds * RATE_HZ))), 1, random).astype(np.float32)


def measure(folder: str, seconds: int, flags: list[str]) -> tuple[float, float]:
    """Times real time, and the peak memory in MB."""
    soundfile.write(f"{folder}/in.wav", scene(seconds).T / np.sqrt([1, 3, 3, 3]), RATE_HZ, subtype="FLOAT")
    program = os.environ.get("AMBIGRAD_PROGRAM", "build/ambigrad")
    command = [program, "upscale", f"{folder}/in.wav", "--order", str(ORDER), *flags]
    times = []
    for run in range(3):
        started = time.perf_counter()
        timed = ["time", "--format=%M", *command, "-o", f"{folder}/out{run}.wav"]
        report = subprocess.run(timed, check=True, capture_output=True, text=True).stderr
        times.append(time.perf_counter() - started)
        os.remove(f"{folder}/out{run}.wav")
    return seconds / statistics.median(times), int(report.split()[-1]) / 1024


def main() -> None:
    started = time.perf_counter()
    upscale_directly(scene(0.5), ORDER)
    direct = 0.5 / (time.perf_counter() - started)
    print(f"{'upscaling':28}{'audio':>7}{'x real time':>13}{'x NumPy':>9}{'peak MB':>9}")
    print(f"{'direct form, NumPy':28}{0.5:5} s{direct:13.2f}{1:9}")
    cases = [(MEMORY, 20, "focuss"), (MEMORY, 60, "focuss"), (None, 20, "focuss")]
    cases += [(MEMORY, 6, "banded"), (MEMORY, 12, "banded"), (MEMORY, 6, "banded --diffuse off")]
    for place, seconds, flags in cases:
        with tempfile.TemporaryDirectory(dir=place) as folder:
            speed, megabytes = measure(folder, seconds, ["--method", *flags.split()])
        name = flags if place else f"{flags}, synced to disk"
        print(f"{name:28}{seconds:5} s{speed:13.1f}{speed / direct:9.0f}{megabytes:9.0f}", flush=True)


if __name__ == "__main__":
    main()
