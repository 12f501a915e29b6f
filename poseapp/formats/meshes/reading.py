"""Reading a mesh of the user's own."""

from pathlib import Path

import numpy as np

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.formats.meshes.gltf_mesh import check_bytes, check_triangles, read_gltf
from poseapp.formats.meshes.obj import read_obj
from poseapp.geometry.meshes import Mesh, tidied

READERS = {".obj": read_obj, ".glb": read_gltf, ".gltf": read_gltf}
FARTHEST = 1e12


def read_mesh(path: Path, progress: Progress) -> Mesh:
    """In the file's own axes and units."""
    if not path.is_file():
        raise PoseappError(f"{path} is not a file; check the name and the folder")
    if (read := READERS.get(path.suffix.lower())) is None:
        raise PoseappError(f"{path.name} is not named as a mesh; give an .obj, .glb or .gltf file")
    check_bytes(path, path.stat().st_size)
    mesh = read(path, progress)
    check_triangles(path, len(mesh.triangles))
    if not (np.abs(mesh.vertices) < FARTHEST).all():
        raise PoseappError(f"{path.name}: a vertex is far too large or no number; export it again")
    if not mesh.spans().any() or not (mesh := tidied(mesh)).spans().any():
        raise PoseappError(f"{path.name} has no faces; export the figure as a mesh of polygons")
    return mesh
