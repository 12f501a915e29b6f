"""The registry's rows for calibrations and landmarks."""

from poseapp.formats.cameras import anipose, caliscope, dlt, easymocap, landmarks, opencv, qualisys
from poseapp.formats.kinds import Reader, Writer

_YAML = (".yml", ".yaml")

READERS = {
    "anipose": Reader("Anipose calibration", (".toml",), anipose.recognises, anipose.read),
    "landmarks": Reader("Landmarks", (".json", ".csv"), landmarks.recognises, landmarks.read),
    "caliscope": Reader("Caliscope calibration", (".toml",), caliscope.recognises, caliscope.read),
    "opencv": Reader(
        "OpenCV calibration", (*_YAML, ".xml", ".json"), opencv.recognises, opencv.read
    ),
    "easymocap": Reader("EasyMocap calibration", _YAML, easymocap.recognises, easymocap.read),
    "qualisys": Reader(
        "Qualisys calibration", (".txt", ".qca"), qualisys.recognises, qualisys.read
    ),
    "dlt": Reader("DLT coefficients", (".csv",), dlt.recognises, dlt.read, dlt.claims),
}
WRITERS = {
    "anipose": Writer("Anipose calibration", ".toml", anipose.export),
    "landmarks": Writer("Landmarks", ".csv", landmarks.write),
}
