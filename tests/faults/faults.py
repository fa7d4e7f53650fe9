"""Signals, a second process, a full disk, a memory limit and interrupted packing, each caused for real."""

import os
import random
import re
import shlex
import signal
import subprocess
from pathlib import Path

import runs


def signals_finish_the_step_and_print_how_to_resume():
    folder = "a run's name"
    words = runs.train("seld", folder, runs.ENDLESS)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1):
        goal = runs.last_step(folder) + 2
        process = runs.start(words)
        runs.wait_until(lambda goal=goal: runs.last_step(folder) >= goal, process)
        process.send_signal(number)
        process.send_signal(number)
        message = runs.finish(process, 1)
        step = runs.last_step(folder)
        assert f"after step {step}, which the checkpoint holds" in message, message
        words = shlex.split(re.search(r"^  (.* --resume)$", message, re.MULTILINE).group(1))
    resumed = runs.finish(runs.start(runs.train("seld", folder, step // 4 * 4 + 4, resume=True)))
    assert f"resuming after step {step}\n" in resumed, resumed
    runs.assert_as_if_undisturbed("seld", folder, step // 4 * 4 + 8)


def a_second_process_is_refused_until_the_first_is_dead():
    first = runs.start(runs.train("seld", "shared", runs.ENDLESS))
    runs.wait_until(lambda: runs.last_step("shared") >= 1, first)
    first.send_signal(signal.SIGSTOP)
    for resume in (False, True):
        message = runs.finish(runs.start(runs.train("seld", "shared", runs.ENDLESS, resume=resume)), 2)
        assert f"in use by process {first.pid}" in message, message
    first.kill()
    first.wait()
    runs.assert_as_if_undisturbed("seld", "shared", runs.last_step("shared") // 4 * 4 + 4)


def a_full_disk_leaves_all_files_whole():
    """The disk is a small tmpfs in a mount namespace of our own. The room left on it decides which write fails."""
    os.mkdir("disk")
    mount = "mount -t tmpfs -o size=1m none disk"
    if subprocess.run(["sh", "-c", f"unshare -rm {mount}"], capture_output=True).returncode != 0:
        return "skipped, since this system lets no user mount a tmpfs"
    runs.finish(runs.start(runs.train("seld", "filled", 4)))
    resume = shlex.join(runs.train("seld", "disk/run", runs.ENDLESS, resume=True))
    for room_kilobytes in (0, 4, 20, 60, 100):
        script = (
            f"{mount} && cp -r filled disk/run && head -c {room_kilobytes}k /dev/zero >disk/room || exit 9;"
            f"cat /dev/zero >disk/ballast; rm disk/room; {resume}; status=$?;"
            "rm -r filled; cp -r disk/run filled; exit $status"
        )
        message = runs.finish(runs.start(["unshare", "-rm", "sh", "-c", script]), 1)
        assert re.search("ambigrad: .*disk/run.*No space left on device", message), message
        assert not runs.hidden_files("filled")
        for name in ("checkpoint.h5", "checkpoint-previous.h5", "best.safetensors", "last.safetensors"):
            runs.finish(runs.start([runs.PROGRAM, "info", f"filled/{name}"]))
    runs.assert_as_if_undisturbed("seld", "filled", runs.last_step("filled") // 4 * 4 + 4)


def the_accumulation_that_a_refusal_suggests_fits():
    def limited(settings):
        settings = {"train.batch": 128, "data.train.seconds": 60, "model.blocks.0.channels": 128, **settings}
        return runs.start(["prlimit", f"--data={500 << 20}", *runs.train("seld", "large", 1, settings)])

    message = runs.finish(limited({"model.head": [{"size": 8192}] * 2}), 2)
    assert "needs 1028 MB" in message and "for its weights" in message, message
    message = runs.finish(limited({}), 2)
    assert "needs about" in message and not os.path.exists("large"), message
    runs.finish(limited({"train.accumulate": int(re.search(r"train\.accumulate=(\d+)", message).group(1))}))


def validations_and_checkpoints_leave_no_memory_or_files_behind():
    def usage_at(step):
        runs.wait_until(lambda: runs.last_step("flat") >= step, process, pause=0.05)
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()).group(1)
        return int(peak) / 1024, len(os.listdir(f"/proc/{process.pid}/fd"))

    often = {"train.validate_every": 1, "train.checkpoint_every": 1, "audio.rate": 24000, "features": {}}
    process = runs.start(runs.train("seld", "flat", runs.ENDLESS, {**often, "train.batch": 1, "data.valid.count": 1}))
    early_megabytes, early_files = usage_at(20)
    megabytes, files = usage_at(runs.last_step("flat") + 60)
    process.kill()
    assert megabytes < early_megabytes + 5 and files < early_files + 5, (early_megabytes, megabytes, early_files, files)


def a_damaged_data_set_is_named():
    config = str(runs.TASKS / "seld.json")
    runs.finish(runs.start([runs.PROGRAM, "simulate", config, "-o", "scenes.h5", "--split", "test"]))
    runs.finish(runs.start(runs.train("seld", "scored", 1)))
    runs.finish(runs.start([runs.PROGRAM, "eval", "scored", "scenes.h5"]))
    content = bytearray(Path("scenes.h5").read_bytes())
    content[len(content) // 2] ^= 1
    Path("scenes.h5").write_bytes(content)
    message = runs.finish(runs.start([runs.PROGRAM, "eval", "scored", "scenes.h5"]), 2)
    assert "scenes.h5 is damaged" in message, message


def interrupted_packing_and_simulating_leave_nothing_that_looks_finished():
    noise = random.Random(0).choices(range(-9000, 9000), k=40000)
    runs.write_wav(Path("many/0.wav"), 4, 2000, noise)
    for index in range(1, 3000):
        os.symlink("0.wav", f"many/{index}.wav")
    simulate = ["simulate", str(runs.TASKS / "seld.json"), "--split", "test", "--set", "data.test.count=100000"]
    commands = [["pack", "--audio", "many", "-o", "out/set.h5"], [*simulate, "-o", "out/set.h5"]]
    for words in [*commands, [*simulate, "-o", "out/folder"]]:
        for number in (signal.SIGTERM, signal.SIGKILL):
            os.mkdir("out")
            process = runs.start([runs.PROGRAM, *words, "--threads", "1"])
            runs.wait_until(lambda: any(path.is_file() for path in Path("out").rglob("*")), process)
            process.send_signal(number)
            runs.finish(process, -number)
            files = [path.relative_to("out") for path in Path("out").rglob("*") if path.is_file()]
            visible = [path for path in files if not any(part.startswith(".") for part in path.parts)]
            assert not visible, f"{words[0]} left {visible[:3]}"
            subprocess.run(["rm", "-r", "out"], check=True)


def main():
    with runs.workplace():
        for check in (
            signals_finish_the_step_and_print_how_to_resume,
            a_second_process_is_refused_until_the_first_is_dead,
            a_full_disk_leaves_all_files_whole,
            the_accumulation_that_a_refusal_suggests_fits,
            validations_and_checkpoints_leave_no_memory_or_files_behind,
            a_damaged_data_set_is_named,
            interrupted_packing_and_simulating_leave_nothing_that_looks_finished,
        ):
            print(f"{check.__name__}: {check() or 'ok'}", flush=True)


if __name__ == "__main__":
    main()
