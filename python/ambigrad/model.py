"""Trained models, and the classic methods that take their place: beams, the histogram and fixed encoders."""

import json
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error
from ._native import Floats, Handle, Lock, Path, Reply, call, path_text, to_json
from ._program import Settings, absolute, assignments, config_file
from .audio import Audio, Recording, as_floats, as_frames, is_path, open_recording
from .events import Event, from_rows
from .stream import Stream

Array = Path | Mapping[str, Any] | ArrayLike
Direction = Sequence[float]
Sources = int | Literal["auto"] | None
METHODS = {"seld": "detect", "doa": "locate", "separation": "separate", "encoding": "encode"}


def _open_stream(
    model: Handle | None, rate: int, channels: int, options: Mapping[str, Any], reader: Handle | None = None
) -> Reply:
    options = {**options, "rate": rate, "channels": channels}
    array = options.pop("array", None)
    if array is None:
        return call("open_stream", model, options=options)
    if not is_path(array) and not isinstance(array, Mapping):
        array = {"microphones": array}
    with config_file(array, "array") as path:
        return call("open_stream", model, reader, path=path, options=options, slow=True)


def _stamp(opening: Mapping[str, Any], reading: Mapping[str, Any]) -> object:
    """What tells one encoder from another. An array's file may have been changed between two calls."""
    array: Any = opening["array"]
    status = os.stat(array) if is_path(array) and os.path.exists(array) else None
    return to_json([opening, reading]), status and (status.st_ino, status.st_mtime_ns)


class Model:
    """A trained model: a model file, a checkpoint, a run's folder, or a shipped name such as "seld-everyday".

    `settings` changes its config, as in `{"output.overlap": 0.5}`. It runs on `threads` threads, or for 0 on all cores.
    Calls from several Python threads take turns, so give each thread a model of its own.

    Its methods take an array with its sample rate, or the name of a file, and the keywords of `read`. A file and the
    first array are checked for a wrong format and for faulty channels. Further arrays at that rate are not, for speed.
    """

    task: str  # "seld", "doa", "separation" or "encoding"
    rate: int  # at which it works; audio at any rate is taken
    channels: int  # that it needs at least
    classes: list[str]
    step_seconds: float  # per row of `predict`

    def __init__(self, model: Path, settings: Settings | None = None, *, threads: int = 1) -> None:
        self._adopt(path_text(model), call("open_model", path=model, options={"set": assignments(settings)}), threads)
        self._source = (absolute(model), dict(settings or {}))

    def _adopt(self, name: str, reply: Reply, threads: int = 1) -> "Model":
        self.name, self.threads, self._handle, self._facts = name, threads, reply.handle, reply.result
        self.task, self.rate, self.channels, self.classes = (
            reply.result[key] for key in ("task", "rate", "channels", "classes")
        )
        self.step_seconds = reply.result["step_samples"] / self.rate
        self._lock = Lock()
        self._checked_form: object = None  # the rate and channels of arrays that need not go through the reader
        self._last_stream: dict[object, Handle | None] = {}  # kept, since a warm stream allocates nothing
        return self

    def __repr__(self) -> str:
        return f"ambigrad.Model({self.name!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._source, {"threads": self.threads}

    @property
    def config(self) -> dict[str, Any]:
        """The config that it was trained with, with every default filled in."""
        return json.loads(self._facts["metadata"]["config"])

    def detect(
        self,
        audio: Audio,
        rate: int | None = None,
        *,
        threshold: float | None = None,
        rotations: int | None = None,
        merge: bool = True,
        **reading: Any,
    ) -> list[Event]:
        """Finds sound events, in order of their start.

        With `merge=False` each 100 ms frame is an event of its own, as in a DCASE file. `threshold` and `rotations`
        replace the model's.
        """
        rows, _ = self._run("seld", audio, rate, reading, {"rotations": rotations})
        return self._events(rows, 0, merge, {"threshold": threshold})

    def locate(
        self,
        audio: Audio,
        rate: int | None = None,
        *,
        sources: Sources = None,
        threshold: float | None = None,
        every: float | None = None,
        rotations: int | None = None,
        **reading: Any,
    ) -> list[Event]:
        """Finds talkers, the strongest first: in the whole recording, or in each interval of `every` seconds.

        `sources` is how many to find. With "auto", those whose score reaches `threshold` count.
        """
        rows, seconds = self._run("doa", audio, rate, reading, {"rotations": rotations})
        return self._talkers(rows, 0, seconds, every, {"sources": sources, "threshold": threshold})

    def separate(self, audio: Audio, rate: int | None = None, *, toward: Direction, **reading: Any) -> Floats:
        """The sound from `toward`, an azimuth and an elevation, as `[frames]` at the recording's rate and length."""
        if toward is None:
            raise Error("separate() needs a direction, such as toward=(30, 10)")
        return self._run("separation", audio, rate, reading, {"toward": toward})[0][:, 0]

    def encode(
        self, audio: Audio, rate: int | None = None, *, array: Array, max_gain: float | None = None, **reading: Any
    ) -> Floats:
        """Turns the microphones of an array into AmbiX, at the recording's rate and length.

        `array` is a JSON or SOFA file, a dict like that JSON, or the positions in metres as `[microphones, 3]`.
        `max_gain` limits how far the microphones' noise is amplified, in dB.
        """
        return self._run("encoding", audio, rate, reading, {}, {"array": array, "max_gain": max_gain})[0]

    def predict(self, audio: Audio, rate: int | None = None, *, rotations: int | None = None, **reading: Any) -> Floats:
        """What `detect` or `locate` decodes, as `[steps, values]`: ACCDOA vectors, or a score for each direction."""
        task = "doa" if self.task == "doa" else "seld"
        rows, _ = self._run(task, audio, rate, reading, {"rotations": rotations})
        return rows[:, :-1] if task == "doa" else rows

    def decode(self, output: ArrayLike, **options: Any) -> list[Event]:
        """The events or talkers in `[steps, values]`, such as `predict` gives, or one example's targets.

        The keywords are `threshold` and `merge` for events, and `sources`, `threshold` and `every` for talkers. A
        direction network gives logits, so pass their sigmoid.
        """
        self._expect("doa" if self.task == "doa" else "seld")
        rows, width = as_floats(output, "the output"), self._facts["width"] - (self.task == "doa")
        if rows.ndim != 2 or rows.shape[1] != width:
            raise Error(f"the output has the shape {rows.shape}; {self.name} gives [steps, {width}]")
        if self.task == "seld":
            return self._events(rows, 0, options.pop("merge", True), options)
        weighted = np.column_stack([rows, np.ones(len(rows), np.float32)])
        return self._talkers(weighted, 0, len(rows) * self.step_seconds, options.pop("every", None), options)

    def stream(self, rate: int | None = None, channels: int | None = None, **options: Any) -> Stream:
        """A stream for audio of this rate and number of channels, which default to the model's.

        The keywords are those of the task's method, such as `threshold`, `sources`, `toward` or `array`. Talkers are
        found in each second, unless `every` says otherwise.
        """
        return Stream(
            self, self.rate if rate is None else rate, self.channels if channels is None else channels, options
        )

    def _expect(self, task: str) -> None:
        if task != self.task:
            raise Error(f'{self.name} is a model for the task "{self.task}"; run it with {METHODS[self.task]}()')

    def _open_stream(self, rate: int, channels: int, options: Mapping[str, Any]) -> Reply:
        with self._lock:
            return _open_stream(self._handle, rate, channels, options)

    def _run(
        self,
        task: str,
        audio: Audio,
        rate: int | None,
        reading: Mapping[str, Any],
        options: Mapping[str, Any],
        opening: Mapping[str, Any] | None = None,
    ) -> tuple[Floats, float]:
        """The rows of a whole recording, and its length in seconds."""
        self._expect(task)
        stamp = _stamp(opening, reading) if opening else None
        is_array = isinstance(audio, np.ndarray) and isinstance(rate, int | np.integer) and not reading
        # The reader's checks cost a tenth as much as a fast model, so a loop over like arrays has them only once.
        if is_array and (frames := as_frames(audio)).size and (rate, frames.shape[1]) == self._checked_form:
            recording = Recording(None, int(rate or 0), frames.shape[1], len(frames))
            return self._run_recording(recording, options, opening or {}, stamp, [frames])
        recording = open_recording(audio, rate, reading, self._handle)
        result = self._run_recording(recording, options, opening or {}, stamp)
        if is_array:
            self._checked_form = (rate, self.channels)
        return result

    def _run_recording(
        self,
        recording: Recording,
        options: Mapping[str, Any],
        opening: Mapping[str, Any],
        stamp: object = None,
        inputs: Sequence[Floats] = (),
    ) -> tuple[Floats, float]:
        key = (recording.rate, recording.channels, stamp)
        with self._lock:
            stream = self._last_stream.pop(key, None)  # after a fault, it is in the middle of a signal
            stream = (
                stream
                or _open_stream(self._handle, recording.rate, recording.channels, opening, recording.handle).handle
            )
            reply = call(
                "run",
                stream,
                recording.handle,
                inputs=inputs,
                options=options,
                threads=self.threads,
                slow=recording.is_long,
            )
            self._last_stream = {key: stream}
        return reply.arrays["rows"], reply.result["frames"] / recording.rate

    def _events(self, rows: Floats, first: int, merge: bool, options: Mapping[str, Any]) -> list[Event]:
        options = {**options, "first": first, "merge": merge}
        return from_rows(
            call("decode_events", self._handle, inputs=[rows], options=options).arrays["events"], self.classes
        )

    def _intervals(self, first: int, count: int, every: float | None) -> NDArray[np.int64]:
        """The interval in which each of these steps starts."""
        if every is None:
            return np.zeros(count, np.int64)
        if not isinstance(every, numbers.Real) or not self.step_seconds <= every < np.inf:
            raise Error(f"{self.name} has one result in {self.step_seconds:g} s, so `every` must be at least that")
        starts = (np.arange(first, first + count) * self._facts["step_samples"] + 0.5) / self.rate
        return (starts / every).astype(np.int64)

    def _talkers(
        self, rows: Floats, first: int, seconds: float, every: float | None, options: Mapping[str, Any]
    ) -> list[Event]:
        """The talkers in the steps from `first` on, of a signal that ends at `seconds`."""
        parts = [(0.0, seconds, rows)]
        if every is not None:
            intervals, starts = np.unique(self._intervals(first, len(rows), every), return_index=True)
            parts = [
                (round(index * every, 6), min(round((index + 1) * every, 6), seconds), part)
                for index, part in zip(intervals.tolist(), np.split(rows, starts[1:]), strict=False)
            ] or parts
        return [
            Event(start, end, None, azimuth, elevation, score, track=track)
            for start, end, part in parts
            for track, (azimuth, elevation, score) in enumerate(
                call("decode_talkers", self._handle, inputs=[part], options=options).arrays["talkers"].tolist()
            )
        ]


def locate(
    audio: Audio,
    rate: int | None = None,
    *,
    sources: Sources = None,
    threshold: float | None = None,
    every: float | None = None,
    resolution: float | None = None,
    **reading: Any,
) -> list[Event]:
    """Finds talkers without a model, from a histogram of intensity on a grid of `resolution` degrees.

    The other keywords are those of `Model.locate`.
    """
    method = Model.__new__(Model)._adopt("the histogram", call("open_histogram", options={"resolution": resolution}))
    return method.locate(audio, rate, sources=sources, threshold=threshold, every=every, **reading)


def beam(
    audio: Audio,
    rate: int | None = None,
    *,
    toward: Direction,
    kind: str = "max-re",
    loading: float | None = None,
    **reading: Any,
) -> Floats:
    """A beam toward an azimuth and an elevation, at the recording's order, as `[frames]`.

    `kind` is "max-di", "max-re" or "mpdr". For "mpdr", more `loading` forgives a wrong direction.
    """
    recording = open_recording(audio, rate, reading)
    method = Model.__new__(Model)._adopt(
        "the beam", call("open_beam", recording.handle, options={"kind": kind, "loading": loading})
    )
    return method._run_recording(recording, {"toward": toward}, {})[0][:, 0]


def encode(
    audio: Audio,
    rate: int | None = None,
    *,
    array: Array,
    order: int | None = None,
    max_gain: float | None = None,
    toward: Sequence[Direction] | None = None,
    **reading: Any,
) -> Floats:
    """Turns the microphones of an array into AmbiX of `order`, with fixed least-squares filters.

    With `toward`, a list of the sources' directions, the filters are those of the parametric method. `array` and
    `max_gain` are as in `Model.encode`.
    """
    recording = open_recording(audio, rate, reading, field=False)
    options = {"array": array, "order": order, "max_gain": max_gain, "toward": toward}
    stream = _open_stream(None, recording.rate, recording.channels, options, recording.handle).handle
    return call("run", stream, recording.handle, slow=recording.is_long).arrays["rows"]
