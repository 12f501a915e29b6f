"""What a fit learns about a subject, and a later fit nearby starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from poseapp.base.arrays import Bools, Floats
from poseapp.body.building import Build, build_body
from poseapp.body.skeleton import Skeleton
from poseapp.body.tree import Body
from poseapp.fitting.motion_terms import ROOT
from poseapp.fitting.smoothness import matern_weights
from poseapp.solving.noise import LabelNoise

USUAL_RATE = 8.0  # Radians a second: limbs swing about once a second.
SUDDEN_TURNS = 4.0  # Times the usual variance of the root's turning.


@dataclass(frozen=True, eq=False)
class Habits:
    """smoothness: (order, unknown of a pose), weights per second. spacing: of knots, in seconds.

    measured: (joint,), those that have labels and a link. The others are never reported.
    means, freedom: (unknown of a pose,), its usual value, and the share of it that labels decide.
    """

    body: Body
    measured: Bools
    noise: LabelNoise
    smoothness: Floats
    means: Floats
    freedom: Floats
    spacing: float

    @staticmethod
    def usual(body: Body, measured: Bools, noise: LabelNoise, spacing: float) -> "Habits":
        means = np.r_[np.zeros(ROOT), body.ranges[2]]
        return Habits(
            body, measured, noise, usual_smoothness(body), means, np.ones(len(means)), spacing
        )

    def open_minded(self) -> "Habits":
        """No smoother than usual. What seems stiff may only lack the labels to show its motion."""
        smoothness = np.minimum(self.smoothness, usual_smoothness(self.body))
        smoothness[:, 3:ROOT] /= SUDDEN_TURNS
        return replace(self, smoothness=smoothness)

    def to_table(self) -> dict[str, Any]:
        """Plain data, for the project file."""
        template = [
            None if np.isnan(place).any() else place.tolist() for place in self.body.template
        ]
        arrays = {
            name: getattr(self, name).tolist()
            for name in ("measured", "smoothness", "means", "freedom")
        }
        return arrays | {
            "template": template,
            "size": self.body.size,
            "lengths": self.body.lengths.tolist(),
            "noise": self.noise.deviations.tolist(),
            "heaviness": self.noise.heaviness,
            "spacing": self.spacing,
        }

    @staticmethod
    def from_table(table: Mapping[str, Any], skeleton: Skeleton, build: Build) -> "Habits":
        template = np.array([place or [np.nan] * 3 for place in table["template"]])
        body = build_body(skeleton, template, table["size"], build)
        return Habits(
            replace(body, lengths=np.array(table["lengths"])),
            np.array(table["measured"]),
            LabelNoise(np.array(table["noise"]), table["heaviness"]),
            np.array(table["smoothness"]),
            np.array(table["means"]),
            np.array(table["freedom"]),
            table["spacing"],
        )


def usual_smoothness(body: Body) -> Floats:
    """Before the labels have spoken. The root has a usual speed, but no usual place or heading."""
    spreads = np.concatenate([np.full(3, 0.03), np.full(3, 0.15), body.ranges[3]])
    weights = matern_weights(spreads, np.full(len(spreads), USUAL_RATE))
    weights[0, :ROOT], weights[1, :ROOT] = 0.0, 0.3
    return weights
