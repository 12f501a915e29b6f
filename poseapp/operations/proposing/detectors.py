"""Each kind of evidence, ready for a project: loaded, or learned from its labelled pictures."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from poseapp.base.arrays import Ints, spread_evenly
from poseapp.base.errors import PoseappError
from poseapp.base.names import listed
from poseapp.base.progress import Progress
from poseapp.body.building import is_human
from poseapp.body.skeleton import Skeleton
from poseapp.evidence.forest.scoring import Forest
from poseapp.evidence.limbs.scoring import Limbs
from poseapp.evidence.network import weights
from poseapp.evidence.network.scoring import Network
from poseapp.evidence.scores import Example, Learned, Look
from poseapp.formats.contents import DetectorFile
from poseapp.media.frames import PixelFrame
from poseapp.media.reading import Pictures
from poseapp.operations.proposing.whereabouts import Whereabouts
from poseapp.project.edits import Edit
from poseapp.project.labels import Layer, pixels_of, placed
from poseapp.project.model import Detector, Project

MOST_EXAMPLES, LEAST_EXAMPLES = 160, 2
MOST_SIZE, SPAN = 240, 2.4  # An example's subject in pixels, and its width in sizes.
GROWTH = 1.25  # Times as many labelled pictures are worth learning again for.
LEARNED: Mapping[str, type[Forest | Limbs | Network]] = {
    "forest": Forest,
    "limbs": Limbs,
    "network": Network,
}


def labelled_pictures(places: Sequence[Whereabouts]) -> list[tuple[Whereabouts, int, Ints]]:
    """By subject and camera with a video, the project frames with most of a pose by the user."""
    found = []
    for each in places:
        for camera, view in enumerate(each.project.views):
            if view.media is not None and len(frames := each.frames([camera], 1, by_user=True)):
                counts = placed(each.layer(Layer.USER, frames)[camera]).sum(axis=1)
                own = each.project.timing.nearest[camera, frames]
                whole = (counts >= max(len(each.project.skeleton.joints) / 2, counts.max() / 2)) & (
                    np.diff(own, prepend=-1) > 0
                )
                found += [(each, camera, frames[whole])] * bool(whole.any())
    return found


def example_count(places: Sequence[Whereabouts]) -> int:
    return min(sum(len(frames) for _, _, frames in labelled_pictures(places)), MOST_EXAMPLES)


def outdated(detector: Detector | None, examples: int) -> bool:
    if detector is None or detector.imported:
        return detector is None
    return examples > detector.examples and examples >= min(
        GROWTH * detector.examples, MOST_EXAMPLES
    )


def loaded(kind: str, skeleton: Skeleton, detector: Detector | None) -> Learned:
    """Only the network can do without having learned."""
    if detector is None:
        return Network.load(skeleton)
    return LEARNED[kind].from_arrays(skeleton, detector.arrays)


def learned(
    kind: str, places: Sequence[Whereabouts], pictures: Pictures, progress: Progress
) -> tuple[Learned, Detector | None]:
    """The detector is None for a network that has had nothing to learn from."""
    skeleton = places[0].project.skeleton
    network = Network.load(skeleton) if kind == "network" else None
    examples = _examples(places, pictures, progress.part(0, 0.2))
    if len(examples) < LEAST_EXAMPLES:
        if network is not None:
            return network, None
        why = next(
            iter(pictures.problems.values()),
            f"label a whole pose in {LEAST_EXAMPLES} pictures or more",
        )
        raise PoseappError(f"the {kind} detector has nothing to learn from; {why}")
    part = progress.part(0.2, 1)
    evidence: Learned
    if network is not None:
        evidence = network.adapted(examples, part)
    else:
        evidence = (Forest if kind == "forest" else Limbs).train(skeleton, examples, part)
    return evidence, Detector(evidence.arrays(), example_count(places))


def _examples(
    places: Sequence[Whereabouts], pictures: Pictures, progress: Progress
) -> list[Example]:
    chosen = labelled_pictures(places)
    share = min(MOST_EXAMPLES / max(sum(len(frames) for _, _, frames in chosen), 1), 1)
    wanted: dict[int, list[tuple[int, Look, Any]]] = {}
    for each, camera, frames in chosen:
        frames = spread_evenly(frames, max(int(share * len(frames)), 1))
        poses, own = (
            pixels_of(each.layer(Layer.USER, frames)[camera]),
            each.project.timing.nearest[camera, frames],
        )
        rows = zip(own.tolist(), each.looks(camera, frames), poses, strict=True)
        wanted.setdefault(camera, []).extend((f, look, pose) for f, look, pose in rows if look)
    done: dict[int, list[Example]] = {camera: [] for camera in wanted}

    def cut(camera: int) -> None:
        for frame, look, pose in sorted(wanted[camera], key=lambda row: row[0]):
            if (picture := pictures.read(camera, frame)) is not None:
                side = round(SPAN * min(max(look.size, 16), MOST_SIZE))
                matrix, middle = look.matrix(side, SPAN), (side - 1) / 2
                pixels = np.ascontiguousarray(picture.warped(matrix, (side, side), "average"))
                there = pose @ matrix[:, :2].T + matrix[:, 2]
                done[camera].append(
                    Example(PixelFrame(pixels), Look(middle, middle, side / SPAN), there)
                )

    total = max(sum(map(len, wanted.values())), 1)
    with ThreadPoolExecutor(2) as pool:
        jobs = [pool.submit(cut, camera) for camera in wanted]
        progress.watch(
            jobs, lambda: sum(map(len, done.values())) / total, "Reading the labelled pictures"
        )
    for job in jobs:
        job.result()
    return [example for each in done.values() for example in each]


def network_applies(project: Project) -> bool:
    """Whether the network could serve here, once its weights are installed."""
    filmed = any(view.media is not None for view in project.views)
    return filmed and is_human(project.skeleton) and not weights.unsupported()


def usual_kind(project: Project, examples: int) -> str:
    """The best evidence that the project has the means for."""
    filmed = any(view.media is not None for view in project.views)
    if network_applies(project) and weights.installed():
        return "network"
    if filmed and ("forest" in project.detectors or examples >= LEAST_EXAMPLES):
        return "forest"
    if any(track.layer == Layer.DETECTION for track in project.labels.tracks) or not filmed:
        return "clicks"
    network = ", or run poseapp install-model" if network_applies(project) else ""
    raise PoseappError(
        f"there is nothing to propose from; label a whole pose in two views{network}"
    )


def import_detectors(project: Project, path: Path, content: DetectorFile) -> Edit:
    """They serve as they are, until the user asks to learn again."""
    if list(map(project.skeleton.find, content.joints)) != list(range(project.labels.joints)):
        raise PoseappError(
            f"{path.name} is for the joints {listed(content.joints, 4)}; use it with the "
            "same skeleton"
        )
    detectors = {
        kind: Detector(arrays, 0, imported=True) for kind, arrays in content.detectors.items()
    }
    for kind, detector in detectors.items():
        try:
            if kind not in LEARNED:
                raise PoseappError(f'there is no evidence "{kind}"')
            loaded(kind, project.skeleton, detector)
        except PoseappError as error:
            raise PoseappError(f"{path.name}: {error}") from error
    return Edit(
        f"Import {path.name}",
        lambda current: replace(current, detectors={**current.detectors, **detectors}),
        (f"{path.name}: took what was learned for {listed(list(detectors))}.",),
    )
