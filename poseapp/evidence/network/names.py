"""Where a skeleton's joints lie among BlazePose's landmarks, as far as their names tell."""

import re

import numpy as np

from poseapp.base.arrays import Floats
from poseapp.body.skeleton import Skeleton
from poseapp.evidence.network.blaze import LANDMARKS, TWINS

NOSE, EYE, EAR, MOUTH, SHOULDER, ELBOW, WRIST, HIP, KNEE, ANKLE = 0, 2, 7, 9, 11, 13, 15, 23, 25, 27

# Shares of the left side's landmarks.
_SIDED: dict[str, dict[int, float]] = {
    "eyeinner innereye": {1: 1},
    "eye": {EYE: 1},
    "eyeouter outereye": {3: 1},
    "ear": {EAR: 1},
    "mouth": {MOUTH: 1},
    "shoulder sho shldr upperarm uparm arm humerus acromion": {SHOULDER: 1},
    "collar clavicle": {SHOULDER: 0.7, SHOULDER + 1: 0.3},
    "elbow elb forearm lowerarm radius": {ELBOW: 1},
    "wrist wri": {WRIST: 1},
    "hand palm": {WRIST: 0.4, 17: 0.3, 19: 0.3},
    "pinky littlefinger": {17: 1},
    "index indexfinger": {19: 1},
    "thumb": {21: 1},
    "hip upleg upperleg thigh femur trochanter": {HIP: 1},
    "knee kne leg lowerleg shin calf tibia": {KNEE: 1},
    "ankle ank": {ANKLE: 1},
    "heel": {29: 1},
    "foot": {29: 0.4, 31: 0.6},
    "toe toes bigtoe footindex toebase toetip foottip": {31: 1},
    "smalltoe littletoe": {31: 0.85, 29: 0.15},
}
# Where there is no wrist or ankle, as in animation rigs, these stand for them.
_RIGGED = {"hand": "wrist", "foot": "ankle"}
# Shares of the midpoints between twins.
_CENTRAL: dict[str, dict[int, float]] = {
    "nose": {NOSE: 1},
    "mouth": {MOUTH: 1},
    "chin jaw": {MOUTH: 1.6, EYE: -0.6},
    "forehead": {EYE: 1.6, MOUTH: -0.6},
    "head": {EAR: 1.3, SHOULDER: -0.3},
    "headtop tophead topofhead headend headtopend crown vertex": {EAR: 1.7, SHOULDER: -0.7},
    "upperneck": {EAR: 0.55, SHOULDER: 0.45},
    "neck neckbase lowerneck c7": {SHOULDER: 0.75, EAR: 0.25},
    "thorax midshoulder shouldercenter shouldercentre spineshoulder": {SHOULDER: 1},
    "chest sternum": {SHOULDER: 0.75, HIP: 0.25},
    "spine torso trunk spinemid midspine": {SHOULDER: 0.5, HIP: 0.5},
    "belly abdomen waist navel": {SHOULDER: 0.25, HIP: 0.75},
    "pelvis hip hips midhip chip hipcenter hipcentre root sacrum spinebase": {HIP: 1},
}
_PREFIX = re.compile(r"^(.*:|mixamorig\d*)")
_SIDES = (("left", "l"), ("right", "r"))


def named_blends(skeleton: Skeleton) -> Floats:
    """(joint, landmark): rows that sum to one, or zeros for a joint whose name says nothing."""
    names = [re.sub(r"[\W_]", "", _PREFIX.sub("", name.casefold())) for name in skeleton.names]
    sided = {word: shares for words, shares in _SIDED.items() for word in words.split()}
    central = {word: shares for words, shares in _CENTRAL.items() for word in words.split()}
    for word, meant in _RIGGED.items():
        if not any(meant[:3] in name for name in names):
            sided[word] = sided[meant]
    spellings = {
        form: (side, shares)
        for side, marks in enumerate(_SIDES)
        for mark in marks
        for word, shares in sided.items()
        for form in (mark + word, word + mark)
    }
    blends = np.zeros((len(names), LANDMARKS))
    # An animal has ears and shoulders too, but the network would not find them.
    if skeleton.animal:
        return blends
    for joint, meant in _told_by_rest(skeleton).items():
        names[joint] = meant
    for row, name in zip(blends, names, strict=True):
        if name in central:
            for landmark, share in central[name].items():
                np.add.at(row, [landmark, TWINS[landmark]], share / 2)
        elif name in spellings:
            side, shares = spellings[name]
            for landmark, share in shares.items():
                row[TWINS[landmark] if side else landmark] = share
    return blends


def _told_by_rest(skeleton: Skeleton) -> dict[int, str]:
    """Formats put "neck" and "head" at different heights, which only the rest pose tells."""
    rest, shoulder, ear = (
        skeleton.rest_pose,
        skeleton.find("left_shoulder"),
        skeleton.find("left_ear"),
    )
    if rest is None or shoulder is None or ear is None or rest[ear, 2] <= rest[shoulder, 2]:
        return {}
    shares = (rest[:, 2] - rest[shoulder, 2]) / (rest[ear, 2] - rest[shoulder, 2])
    kinds = {
        "neck": {"thorax": 0.0, "neck": 0.25, "upperneck": 0.55},
        "head": {"head": 1.3, "headtop": 1.7},
    }
    return {
        joint: min((abs(share - shares[joint]), word) for word, share in heights.items())[1]
        for name, heights in kinds.items()
        if (joint := skeleton.find(name)) is not None
    }
