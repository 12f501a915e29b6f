"""Evidence from a pretrained network, BlazePose, for any skeleton of a person."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from poseapp.base.arrays import Floats, known
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.base.threads import serial_blas
from poseapp.body.skeleton import Skeleton
from poseapp.evidence.network.adapting import Fit, fitted, unadapted
from poseapp.evidence.network.blaze import LANDMARKS, Blaze, Model
from poseapp.evidence.network.names import named_blends
from poseapp.evidence.network.passes import (
    CLEAR_HEAT,
    Cut,
    Reading,
    chained,
    consensus,
    inverse,
    moved,
    readings_of,
    trust,
)
from poseapp.evidence.scores import Example, Look, Scores, score_of
from poseapp.media.source import Frame

MAP_SIDE, MAP_SPAN = 112, 1.8
REGRESSED = 0.3  # The share of the regressed landmark in a map.


@dataclass(frozen=True, eq=False)
class Network:
    """Any thread may call it."""

    skeleton: Skeleton
    model: Model
    fit: Fit

    @classmethod
    def load(cls, skeleton: Skeleton, model: Model | None = None) -> "Network":
        """As it is before any labels. Raises PoseappError if it cannot run, or knows no joint."""
        blends = named_blends(skeleton)
        if not blends.any():
            raise PoseappError(
                f"the pose network knows no joint of the skeleton {skeleton.name}; it finds "
                "people, by names like left_knee. Use the forest, which learns any skeleton"
            )
        return cls(skeleton, model or Blaze(), unadapted(blends))

    @classmethod
    def from_arrays(
        cls, skeleton: Skeleton, arrays: Mapping[str, NDArray[Any]], model: Model | None = None
    ) -> "Network":
        network = cls.load(skeleton, model)
        for name, like in network.arrays().items():
            array = np.asarray(arrays.get(name, ()))
            if array.shape != like.shape or array.dtype.kind != like.dtype.kind:
                raise PoseappError(
                    f"expected {name} of shape {like.shape} in the network's adaptation; "
                    "it is damaged, or for another skeleton"
                )
        fit = Fit(*(np.array(arrays[name]) for name in Fit._fields))
        if not (
            (np.abs(fit.blends) < 100).all()
            and (np.isclose(fit.blends.sum(axis=1), 1, atol=1e-3) | ~fit.blends.any(axis=1)).all()
            and ((fit.widths > 1e-3) & (fit.widths < 1)).all()
            and ((fit.anchors >= -1) & (fit.anchors < LANDMARKS)).all()
        ):
            raise PoseappError("the network's adaptation holds impossible numbers; learn it again")
        return replace(network, fit=fit)

    def arrays(self) -> Mapping[str, NDArray[Any]]:
        return {name: array.copy() for name, array in self.fit._asdict().items()}

    def adapted(self, examples: Sequence[Example], progress: Progress) -> "Network":
        """One that puts the joints where these examples have them."""
        rows = []
        for number, (frame, look, pixels) in enumerate(examples):
            progress.report(number / len(examples), "Adapting the pose network")
            if known(pixels).any() and _usable(look):
                marks, sureness = consensus(readings_of(self.model, Cut(frame, look), look), look)
                to_sizes = look.matrix(1, 1)
                rows.append((moved(to_sizes, marks), sureness, moved(to_sizes, pixels)))
        if not rows:
            return self
        marks, sureness, labels = (np.stack(column) for column in zip(*rows, strict=True))
        with serial_blas():
            named = named_blends(self.skeleton)
            return replace(self, fit=fitted(named, self.skeleton.mirrored, marks, sureness, labels))

    def joints(self, marks: Floats, sureness: Floats) -> tuple[Floats, Floats]:
        """The skeleton's joints (joint, 2), NaN if unknown, and their sureness, from landmarks."""
        shares = self.fit.blends**2
        total = shares.sum(axis=1)
        pixels = np.where(total[:, None] > 0, self.fit.blends @ marks[:LANDMARKS], np.nan)
        return pixels, shares @ sureness[:LANDMARKS] / np.maximum(total, 1e-9)

    def scores(self, frame: Frame, look: Look) -> Scores:
        maps = np.zeros((len(self.skeleton.joints), MAP_SIDE, MAP_SIDE), np.float32)
        if not _usable(look):
            return Scores(maps, np.eye(2, 3))
        matrix = look.matrix(MAP_SIDE, MAP_SPAN)
        readings = readings_of(self.model, Cut(frame, look), look)
        trusts = np.array([trust(reading, look) for reading in readings])
        shares = trusts**2 / max((trusts**2).sum(), 1e-12) * min(2 * trusts.max(), 1)
        for reading, share in zip(readings, shares, strict=True):
            self._add(maps, matrix, reading, float(share))
        return Scores(score_of(maps.clip(0, 1)), matrix)

    def _add(self, maps: Floats, matrix: Floats, reading: Reading, share: float) -> None:
        pixels, sureness = self.joints(reading.points, reading.sureness)
        cells, steps = moved(matrix, pixels), np.arange(MAP_SIDE, dtype=np.float32)
        marks, from_heat = moved(matrix, reading.points), chained(matrix, inverse(reading.matrix))
        for joint in np.flatnonzero(known(cells)):
            width = np.hypot(self.fit.widths[joint], 0.015)
            across, down = np.exp(
                -(((steps - cells[joint, :, None]) / (width * MAP_SIDE / MAP_SPAN)) ** 2) / 2
            ).astype(np.float32)
            anchor = self.fit.anchors[joint]
            height = share * float(sureness[joint]) * (1 if anchor < 0 else REGRESSED)
            maps[joint] += np.outer(height * down, across)
            if anchor >= 0:
                shifted = from_heat.copy()
                shifted[:, 2] += cells[joint] - marks[anchor]
                heat = (reading.heat[anchor] / max(CLEAR_HEAT, reading.heat[anchor].max())) ** 2
                heat = cv2.warpAffine(heat, shifted, (MAP_SIDE, MAP_SIDE))
                maps[joint] += share * (1 - REGRESSED) * heat


def _usable(look: Look) -> bool:
    return bool(np.isfinite(look).all()) and 1 <= look.size < 1e6
