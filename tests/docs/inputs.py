"""Fills the current folder with small stand-ins for the files that the manual's commands name."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import soundfile

RATE = 24000
ESC10 = "baby_cry chainsaw clock_tick dog_bark fire_crackling helicopter person_sneeze rain rooster sea_waves".split()
FRONT_LEFT = [1, 0.5, 0, np.sqrt(0.75)]
RANDOM = np.random.default_rng(0)


def ambigrad(*words):
    subprocess.run([os.environ["AMBIGRAD_PROGRAM"], *words], check=True, stdout=subprocess.DEVNULL)


def write(path, samples):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, RATE)


def sound(seconds=1.0):
    """A pulsing tone in noise. No two are alike, since splits may not share a recording."""
    time = np.arange(int(seconds * RATE)) / RATE
    tone = np.sin(2 * np.pi * RANDOM.uniform(200, 2000) * time) + 0.3 * RANDOM.standard_normal(len(time))
    return 0.1 * tone * np.sin(3 * np.pi * time) ** 2


def recordings():
    for name in ["scene.wav", "meeting.wav", "ideal.wav", "encoded.wav"]:
        write(name, np.outer(sound(), FRONT_LEFT))
    write("raw.wav", np.outer(sound(), [0.89, 0.61, 0.39, 0.11]))
    talker = sound()
    for name, gain in zip("WYZX", FRONT_LEFT, strict=True):
        write(f"take-{name}.wav", gain * talker)
    write("choir.ogg", np.outer(sound(), FRONT_LEFT))
    Path("scene.csv").write_text("2,0,0,30,0\n3,0,0,30,0\n")
    write("phone.wav", np.outer(sound(), [1, 0.9, 0.8, 0.7]))
    microphones = [[0.05, 0, 0], [0, 0.05, 0], [0, 0, 0.05], [-0.03, -0.03, -0.03]]
    Path("phone.json").write_text(json.dumps({"microphones": microphones}))


def dry_sounds():
    for name in ["door", "glass"]:
        for take in range(7):
            write(f"my-sounds/{name}/{take}.wav", sound())
    for number, split in enumerate(["train", "valid", "test"]):
        for index, name in enumerate(ESC10):
            write(f"DATA/esc10/{split}/{name}/1-{number}{index}-A.wav", sound())
        for take in range(3):
            write(f"DATA/speech/{split}/{number}/{take}.wav", sound(2))
            write(f"DATA/librispeech/{split}/female/{number}-{take}.wav", sound(2))
    for letter in "abcdefghijklmnopqrst":
        write(f"DATA/effects/bell{letter}_1.wav", sound())


def responses():
    rows = ["file,azimuth,elevation"]
    for azimuth in [0, 90, 180]:
        response = 1e-3 * RANDOM.standard_normal((RATE // 10, 4))
        response[20] = 0.5 * np.array([np.sqrt(0.5), np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth)), 0])
        write(f"DATA/rirs-fuma/hall/{azimuth}.wav", response)
        rows.append(f"hall/{azimuth}.wav,{azimuth},0")
    Path("DATA/rirs-fuma/directions.csv").write_text("\n".join(rows) + "\n")

    head = {"microphones": [[0, 0.09, 0], [0, -0.09, 0]], "body": {"type": "sphere", "radius": 0.09}}
    Path("DATA/hrtf").mkdir()
    Path("DATA/hrtf/head.json").write_text(json.dumps(head))
    ambigrad("array", "DATA/hrtf/head.json", "-o", "DATA/hrtf/FHK_HRIR_L2354.sofa", "--rate", str(RATE))


def dcase_sets():
    for fold, (split, count) in enumerate([("train", 10), ("val", 1), ("test", 1)], start=1):
        for index in range(count):
            name = f"dev-{split}/fold{fold}_room1_mix{index:03}"
            write(f"STARSS23/foa_dev/{name}.wav", np.outer(sound(0.5), FRONT_LEFT))
            labels = Path(f"STARSS23/metadata_dev/{name}.csv")
            labels.parent.mkdir(parents=True, exist_ok=True)
            labels.write_text("1,0,0,30,0,200\n2,0,0,30,0,200\n")
            write(f"STARSS23/mic_dev/{name}.wav", np.outer(sound(0.5), [1, 0.9, 0.9, 0.8]))
            write(f"DCASE2025/stereo_dev/{name}_deg010_start0020.wav", np.outer(sound(0.5), [1.5, 0.5]))
            labels = Path(f"DCASE2025/metadata_dev/{name}_deg010_start0020.csv")
            labels.parent.mkdir(parents=True, exist_ok=True)
            labels.write_text("frame,class,source,azimuth,distance,onscreen\n1,0,0,30,200,1\n2,0,0,30,200,1\n")
    shutil.copytree("STARSS23", "TAU2021")
    write("STARSS23/mic_eval/mix001.wav", np.outer(sound(), [1, 0.9, 0.9, 0.8]))
    write("STARSS23/foa_eval/mix001.wav", np.outer(sound(), FRONT_LEFT))
    Path("submission").mkdir()
    for labels in Path("STARSS23/metadata_dev").glob("*/*.csv"):
        Path("submission", labels.name).write_text("1,0,35,5,180\n")


if __name__ == "__main__":
    recordings()
    dry_sounds()
    responses()
    dcase_sets()
