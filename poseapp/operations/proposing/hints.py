"""Finding a subject that nearby frames do not place: by boxes, a few labels or the network."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from poseapp.base.arrays import Floats, known
from poseapp.evidence.network.people import Person, find_people
from poseapp.evidence.network.scoring import Network
from poseapp.operations.proposing.scoring import Scoring
from poseapp.operations.proposing.whereabouts import Whereabouts
from poseapp.project.labels import pixels_of
from poseapp.proposing.witnesses import look_at, middle_of

AGREE = 0.3  # Of a person's size: how far a view's person may be from where the others put it.
PATIENCE = 0.5  # Seconds between searches of whole pictures.
MOST_PEOPLE = 4


class Seeker:
    """boxes: by camera, (left, top, right, bottom) in the frame `boxed`."""

    def __init__(
        self, place: Whereabouts, scoring: Scoring, boxes: Mapping[int, Floats], boxed: int
    ) -> None:
        self._place, self._scoring, self._boxes, self._boxed = place, scoring, boxes, boxed
        self._people: dict[int, dict[int, list[Person]]] = {}

    def stated(self, frame: int, camera: int | None = None) -> Floats | None:
        """The subject's middle in 3D, or in that camera."""
        boxes = self._boxes if frame == self._boxed else {}
        return self._middle(frame, {n: (box[:2] + box[2:]) / 2 for n, box in boxes.items()}, camera)

    def sought(self, frame: int, camera: int | None = None) -> Floats | None:
        project = self._place.project
        own = project.timing.nearest[:, frame].tolist()
        poses = (
            pixels_of(project.labels.pose(self._place.subject, n, f)) for n, f in enumerate(own)
        )
        middles = {n: middle_of(pose) for n, pose in enumerate(poses) if known(pose).any()}
        if (labelled := self._middle(frame, middles, camera)) is not None:
            return labelled
        # With several subjects, a stranger could be any of them.
        if len(project.subjects) > 1 or not (people := self.people(frame)):
            return None
        if camera is not None:
            return next((np.array(person.look[:2]) for person in people.get(camera, ())), None)
        return self._agreed(frame, people)[0]

    def size(self, frame: int) -> float | None:
        """The subject's in the world's units, by the boxes or the network."""
        boxes = self._boxes if frame == self._boxed else {}
        middle, sizes = (
            self.stated(frame),
            {n: float((b[2:] - b[:2]).max()) for n, b in boxes.items()},
        )
        if middle is None:
            middle, sizes = self._agreed(frame, self.people(frame))
        if middle is None:
            return None
        cameras = self._place.cameras_at(frame)
        looks = {
            n: look_at(cameras[n], middle, 1.0, self._place.up) for n in sizes.keys() & cameras
        }
        found = [sizes[n] / look.size for n, look in looks.items() if look is not None]
        return float(np.median(found)) if found else None

    def flat_size(self, frame: int, camera: int) -> float | None:
        """The subject's in that camera's pixels."""
        if (box := self._boxes.get(camera)) is not None:
            return float((box[2:] - box[:2]).max())
        return next((person.look.size for person in self.people(frame).get(camera, ())), None)

    def people(self, frame: int) -> dict[int, list[Person]]:
        network, project = self._scoring.evidence, self._place.project
        recent = any(
            abs(project.times[frame] - project.times[each]) < PATIENCE for each in self._people
        )
        if isinstance(network, Network) and not recent:

            def search(camera: int) -> list[Person]:
                picture = self._scoring.picture(camera, frame)
                return [] if picture is None else find_people(network, picture)[:MOST_PEOPLE]

            self._people[frame] = dict(
                enumerate(self._scoring.pool.map(search, range(len(project.views))))
            )
        return self._people.get(frame, {})

    def _middle(
        self, frame: int, pixels: Mapping[int, Floats], camera: int | None
    ) -> Floats | None:
        if camera is not None:
            return pixels.get(camera)
        every = np.full((len(self._place.project.views), 1, 1, 2), np.nan)
        for number, pixel in pixels.items():
            every[number] = pixel
        point = self._place.located(np.array([frame]), every)[0, 0]
        return point if known(point) else None

    def _agreed(
        self, frame: int, people: Mapping[int, Sequence[Person]]
    ) -> tuple[Floats | None, dict[int, float]]:
        """The middle of the person whom most views see, and that person's size in each."""
        cameras = self._place.cameras_at(frame)
        best: tuple[float, Floats | None, dict[int, float]] = 0.0, None, {}
        seen = [(n, person) for n in cameras for person in people.get(n, ())]
        for (a, one), (b, other) in combinations(seen, 2):
            middle = self._middle(
                frame, {a: np.array(one.look[:2]), b: np.array(other.look[:2])}, None
            )
            if a == b or middle is None:
                continue
            near = {
                n: person
                for n, person in reversed(seen)
                if np.linalg.norm(cameras[n].project(middle) - person.look[:2])
                < AGREE * person.look.size
            }
            worth = len(near) + np.mean([person.score for person in near.values()] or [0])
            if len(near) >= 2 and worth > best[0]:
                best = worth, middle, {n: person.look.size for n, person in near.items()}
        return best[1:]
