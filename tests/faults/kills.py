"""Kills runs at seeded random moments and resumes them: kills.py KILLS [TASK]..."""

import contextlib
import random
import signal
import sys
import time

import runs


def writes_checkpoint(folder):
    for path in runs.hidden_files(folder):
        with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
            if file.read(4) == b"\x89HDF":
                return True
    return False


def freeze_within_checkpoint(process, folder):
    """Stops the process first and looks afterwards, so that the write cannot end in between."""
    if not runs.hidden_files(folder):
        return False
    process.send_signal(signal.SIGSTOP)
    time.sleep(0.001)
    if writes_checkpoint(folder):
        return True
    process.send_signal(signal.SIGCONT)
    return False


def kill_once(task, folder, moment, draw):
    goal = runs.last_step(folder) + draw.randint(1, 6)
    process = runs.start(runs.train(task, folder, runs.ENDLESS, resume=True))
    if moment == "start":
        time.sleep(draw.uniform(0, 0.08))
    else:
        runs.wait_until(lambda: runs.last_step(folder) >= goal, process)
    if moment == "checkpoint":
        runs.wait_until(lambda: freeze_within_checkpoint(process, folder), process, pause=0.0003)
    else:
        time.sleep(draw.uniform(0, 0.005))
    process.kill()
    runs.finish(process, -signal.SIGKILL)
    return moment != "start" and writes_checkpoint(folder)


def main():
    kills = int(sys.argv[1])
    with runs.workplace():
        for task in sys.argv[2:] or runs.all_tasks():
            draw = random.Random(task)
            moments = [("start", "checkpoint", "step", "step")[i % 4] for i in range(kills)]
            torn = sum(kill_once(task, task, moment, draw) for moment in moments)
            assert torn > 0, "no kill met a checkpoint being written"
            steps = runs.last_step(task) // 4 * 4 + 8
            runs.assert_as_if_undisturbed(task, task, steps)
            print(f"{task}: {kills} kills, {torn} while writing a checkpoint; the same bits after {steps} steps")


if __name__ == "__main__":
    main()
