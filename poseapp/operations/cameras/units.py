"""Noticing that a calibration is not in metres."""

from itertools import combinations

import numpy as np

from poseapp.geometry.camera import Model
from poseapp.operations.survey import survey
from poseapp.project.model import Project

# Cameras round a stadium stand nearer than the first, in metres. Past the second, in centimetres,
# they would rarely be indoors.
FAR, VERY_FAR = 200.0, 1500.0


def doubt_of_units(project: Project) -> str | None:
    """What to tell the user, if the body's size or the cameras' distances speak against metres."""
    paths = [path for path in project.calibrated.values() if path.first.model is not Model.AFFINE]
    if not (centres := [path.first.centre for path in paths]):
        return None
    pairs = [a - b for a, b in combinations(centres, 2)]
    distance = float(np.median(np.linalg.norm(pairs or centres, axis=1)))
    if distance < FAR / 4:
        return None
    typical = project.skeleton.height
    if typical and project.labels.tracks and (sizes := survey(project).sizes):
        size = max(sizes.values())
        unit = {3: "mm", 2: "cm"}.get(round(np.log10(size / typical)))
        evidence, units = f"the subject is {size:,.0f} units tall", [unit] if unit else []
    else:
        where = "from each other" if pairs else "from the origin"
        evidence = f"the cameras stand {distance:,.0f} units {where}"
        units = ["mm", "cm"][: (distance > FAR) + (FAR < distance < VERY_FAR)]
    if not units:
        return None
    return (
        f"{evidence}, so the unit seems to be {' or '.join(units)}. It was kept; to get metres, "
        f"import again with {' or '.join(f'--units {unit}' for unit in units)}."
    )
