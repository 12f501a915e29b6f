"""Installing the pretrained network's weights."""

from dataclasses import dataclass
from pathlib import Path

from poseapp.base.progress import Progress
from poseapp.evidence.network import weights
from poseapp.operations.options import Spec, option


@dataclass(frozen=True)
class InstallOptions:
    file: Path | None = option(
        Spec(
            "File",
            "The mediapipe 0.10.21 wheel or its model files. Without it, the wheel comes from "
            "the package index that pip is configured with.",
            Path,
            metavar="FILE",
            positional=True,
        ),
        None,
    )


def install_model(options: InstallOptions, progress: Progress) -> str:
    return f"The network is installed in {weights.install(options.file, progress)}."
