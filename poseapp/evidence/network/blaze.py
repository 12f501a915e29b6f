"""Running BlazePose's two models (Bazarevsky et al. 2020) on square pictures."""

import queue
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.special import expit

from poseapp.base.arrays import Floats, Image
from poseapp.base.errors import PoseappError
from poseapp.evidence.network import weights
from poseapp.evidence.network.notices import without_notices

SIDE, DETECTOR_SIDE, HEAT_SIDE = 256, 224, 64
LANDMARKS = 33
# After the body's landmarks: the centre of the crop that it would like, and a point above the head.
CENTRE, TOP = 33, 34
TWINS = np.array([0, 4, 5, 6, 1, 2, 3, *(n + 1 if n % 2 else n - 1 for n in range(7, 33)), 33, 34])


class Output(NamedTuple):
    """points: (35, 2), pixels of the square. visibility: (35,). presence: of anybody, 0 to 1.

    heat: (35, 64, 64), probabilities. mask: (SIDE, SIDE), log odds of the person.
    """

    points: Floats
    visibility: Floats
    presence: float
    heat: Floats
    mask: Floats | None = None


class Model(Protocol):
    """Any thread may call it. Pictures are RGB."""

    def landmarks(self, square: Image) -> Output:
        """Of the person who stands upright with the hips in the middle of SIDE pixels."""

    def detect(self, square: Image) -> tuple[Floats, Floats]:
        """In DETECTOR_SIDE pixels: guesses at CENTRE and TOP (guess, 2, 2), and their scores."""


class Blaze:
    def __init__(self) -> None:
        if reason := weights.obstacle():
            raise PoseappError(reason)
        self._landmarks, self._detector = _Runner(weights.LANDMARKS), _Runner(weights.DETECTOR)

    def landmarks(self, square: Image) -> Output:
        rows, presence, mask, heat, _ = self._landmarks.run(square * np.float32(1 / 255))
        rows = rows.reshape(-1, 5)[: len(TWINS)].astype(float)
        return Output(
            rows[:, :2] - 0.5,
            expit(rows[:, 3]),
            float(presence[0]),
            _sigmoid(np.ascontiguousarray(heat.transpose(2, 0, 1)[: len(TWINS)])),
            mask[..., 0],
        )

    def detect(self, square: Image) -> tuple[Floats, Floats]:
        boxes, logits = self._detector.run(square * np.float32(2 / 255) - 1)
        return boxes[:, 4:8].reshape(-1, 2, 2) + _anchors()[:, None] - 0.5, expit(logits[:, 0])


class _Runner:
    """An interpreter serves one thread at a time, so there are as many as get used at once."""

    def __init__(self, name: str) -> None:
        self._content = weights.load(name)
        self._idle: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def run(self, picture: Floats) -> list[Floats]:
        try:
            interpreter = self._idle.get_nowait()
        except queue.Empty:
            interpreter = self._interpreter()
        interpreter.set_tensor(interpreter.get_input_details()[0]["index"], picture[None])
        interpreter.invoke()
        found = [interpreter.get_tensor(o["index"])[0] for o in interpreter.get_output_details()]
        self._idle.put(interpreter)
        return found

    def _interpreter(self) -> Any:
        try:
            from ai_edge_litert.interpreter import Interpreter
        except (ImportError, OSError) as error:
            reason = str(error).partition("\n")[0]
            raise PoseappError(f"cannot load ai-edge-litert: {reason}; reinstall it") from error
        with without_notices():
            interpreter = Interpreter(model_content=self._content, num_threads=1)
            interpreter.allocate_tensors()
        return interpreter


def _sigmoid(logits: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-logits.clip(-30, 30))))


@cache
def _anchors() -> Floats:
    """The pixel that each of the detector's guesses is relative to."""
    layers = []
    for stride, count in ((8, 2), (16, 2), (32, 6)):
        steps = np.arange(stride / 2, DETECTOR_SIDE, stride)
        layers.append(np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2).repeat(count, 0))
    return np.concatenate(layers)
