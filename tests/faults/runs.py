"""Starts, watches and reads runs of the tiny configs in tests/fixtures/tasks/, in the current folder."""

import contextlib
import json
import math
import os
import re
import shutil
import signal
import struct
import subprocess
import tempfile
import time
import wave
from pathlib import Path

PROGRAM = os.environ["AMBIGRAD_PROGRAM"]
TASKS = Path(__file__).resolve().parent.parent / "fixtures" / "tasks"
ENDLESS = 10**9
PATIENCE_SECONDS = 120

# With this schedule no step depends on the run's length, so a run can be given its end after the disturbances.
COMMON = {
    "schedule": {"type": "plateau", "warmup_steps": 2, "patience": 1, "factor": 0.9},
    "train.log_every": 1,
    "train.validate_every": 4,
    "train.checkpoint_every": 3,
}

started = []


def write_wav(path, channels, rate, samples):
    path.parent.mkdir(parents=True, exist_ok=True)
    with wave.open(str(path), "wb") as file:
        file.setparams((channels, 2, rate, 0, "NONE", ""))
        file.writeframes(struct.pack(f"<{len(samples)}h", *samples))


@contextlib.contextmanager
def workplace():
    """Enters a temporary folder that holds sounds/, and ends whatever is still running on the way out."""
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ.update(AMBIGRAD_DATA=folder, AMBIGRAD_CACHE=f"{folder}/cache")
        for index, name in enumerate(["bell", "drum", "horn"]):
            for take in range(4):
                hertz = 200 + 280 * index + 5 * take
                tone = [round(8000 * math.sin(2 * math.pi * hertz * n / 2000)) for n in range(2000)]
                write_wav(Path("sounds", name, f"{take}.wav"), 1, 2000, tone)
        try:
            yield
        finally:
            for process in started:
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)
                    process.wait()
            os.chdir("/")


def all_tasks():
    """The program's own list, so that a task without a tiny config fails here."""
    refusal = finish(start(train("seld", "unused", 1, {"task": "?"})), 2)
    tasks = re.findall(r'"([a-z_]+)"', refusal.split("must be")[1])
    assert "seld" in tasks, refusal
    return tasks


def train(task, folder, steps, settings=None, resume=False, threads=1):
    words = [PROGRAM, "train", str(TASKS / f"{task}.json"), "-o", folder, "--threads", str(threads)]
    for key, value in {**COMMON, "train.steps": steps, **(settings or {})}.items():
        words += ["--set", f"{key}={json.dumps(value)}"]
    return words + ["--resume"] * resume


def start(words):
    process = subprocess.Popen(
        words,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=(errors := tempfile.TemporaryFile("w+")),
        start_new_session=True,
    )
    process.errors = errors
    started.append(process)
    return process


def finish(process, status=0):
    """Waits for the end, and returns standard error. A status of None stands for any but 0."""
    process.wait(PATIENCE_SECONDS)
    process.errors.seek(0)
    text = process.errors.read()
    assert process.returncode != 0 if status is None else process.returncode == status, (process.returncode, text)
    return text


def wait_until(condition, process, pause=0.002):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert process.poll() is None, f"it ended too soon: {finish(process, process.returncode)}"
        assert time.monotonic() < deadline, "it never got there"
        time.sleep(pause)


def log(folder):
    path = Path(folder, "log.jsonl")
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []


def last_step(folder):
    return max((line["step"] for line in log(folder)), default=0)


def losses(folder):
    return [line["loss"] for line in log(folder) if "loss" in line]


def weights(path):
    """The bytes of a model file's tensors. Its header holds the config, and so the run's length at the time."""
    content = path.read_bytes()
    return content[8 + int.from_bytes(content[:8], "little") :]


def hidden_files(folder):
    return list(Path(folder).glob(".ambigrad-*"))


def assert_as_if_undisturbed(task, folder, steps):
    """Takes a run to `steps`, and compares it with one that gets there in one go."""
    finish(start(train(task, folder, steps, resume=True)))
    finish(start(train(task, "undisturbed", steps)))
    for name in ("last.safetensors", "best.safetensors"):
        assert weights(Path(folder, name)) == weights(Path("undisturbed", name)), f"{task}: {name} differs"
    ours, theirs = ([{**line, "seconds": 0} for line in log(run)] for run in (folder, "undisturbed"))
    assert [line["step"] for line in ours if "loss" in line] == list(range(1, steps + 1)), "steps lost or doubled"
    assert ours == theirs, f"{task}: the logs differ"
    assert not hidden_files(folder)
    shutil.rmtree("undisturbed")
