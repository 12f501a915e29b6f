"""The Python front. It is public only as the names that `poseapp` takes from here."""

from poseapp.api.data import BatchResult, Camera, Labels, Motion, Result
from poseapp.api.functions import export_dataset, install_model, run_batch
from poseapp.api.project import Project
from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled

__all__ = [
    "BatchResult",
    "Camera",
    "Cancelled",
    "Labels",
    "Motion",
    "PoseappError",
    "Project",
    "Result",
    "export_dataset",
    "install_model",
    "run_batch",
]
