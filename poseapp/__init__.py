"""Turn multi-view video into 3D motion. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = [
    "BatchResult",
    "Camera",
    "Cancelled",
    "Labels",
    "Motion",
    "PoseappError",
    "Project",
    "Result",
    "__version__",
    "export_dataset",
    "install_model",
    "run_batch",
]

if TYPE_CHECKING:
    from poseapp.api import (
        BatchResult,
        Camera,
        Cancelled,
        Labels,
        Motion,
        PoseappError,
        Project,
        Result,
        export_dataset,
        install_model,
        run_batch,
    )
else:
    # Hidden from type checkers, which would otherwise accept any misspelled name.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'poseapp' has no attribute {name!r}")
        import poseapp.api

        return getattr(poseapp.api, name)

    def __dir__():
        return __all__
