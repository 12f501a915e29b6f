"""BVH, glTF and joint angles, as other programs read them."""

from dataclasses import replace

import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Cancelled, Progress
from poseapp.body.skeleton import Bone, Joint, Skeleton
from poseapp.body.skeleton_file import load_skeleton
from poseapp.formats.bodies import bvh
from poseapp.geometry.camera import Camera, CameraPath
from poseapp.project.model import Calibration
from tests.bodies import SKELETONS, exported, moving, posed, wandering, with_gaps, y_up
from tests.takes import SKELETON, following, motion, read_rows

FILES = [("a.bvh", None), ("a.glb", None), ("a.gltf", None), ("a.csv", "angles")]


def read_back(path, names=SKELETON.names):
    found = bvh.read(path)
    return found.points[:, [found.joints.index(name) for name in names]], found.interval


def test_bvhio_finds_the_joints_where_we_have_them(tmp_path, peer):
    turn = np.linspace(0, 360, 30)
    takes = [("human14", motion()), ("human14", posed(30, root_obliquity=turn, root_heading=90))]
    takes += [("human14", posed(30, root_tilt=turn, root_heading=90))]
    takes += [(name, with_gaps(wandering(load_skeleton(name)))) for name in SKELETONS]
    paths = [tmp_path / f"{number}.bvh" for number in range(len(takes))]
    for path, (name, points) in zip(paths, takes, strict=True):
        exported(moving(points, skeleton=name), path)
    script = """
        import json, sys, bvhio
        def places(path):
            root = bvhio.readAsHierarchy(path)
            return [
                {joint.Name: list(joint.PositionWorld) for joint, *_ in root.loadPose(n).layout()}
                for n in range(30)
            ]
        print(json.dumps([places(path) for path in sys.argv[1:]]))
    """
    for frames, (name, points) in zip(peer(script, *paths), takes, strict=True):
        theirs = np.array([[pose[joint] for joint in load_skeleton(name).names] for pose in frames])
        assert np.isfinite(theirs).all()
        assert np.nanmax(np.linalg.norm(theirs / 100 - y_up(points), axis=-1)) < 3e-4


def test_bvh_at_another_rate_in_other_units(tmp_path):
    path = tmp_path / "a.bvh"
    exported(moving(motion()), path, fps=60, units="mm", up="z", frames=range(5, 16))
    points, interval = read_back(path)
    assert (len(points), interval) == (25, pytest.approx(1 / 60))
    errors = np.linalg.norm(points - 1000 * motion(25, 0.2, 60), axis=-1)
    assert errors[::12].max() < 0.3
    assert errors.mean() < 2


@pytest.mark.parametrize("spin", ["root_heading", "root_tilt", "root_obliquity"])
def test_bvh_channels_do_not_jump_in_a_spin_a_somersault_or_a_cartwheel(tmp_path, spin):
    angles = {"root_heading": 35, "left_knee_flexion": 60, spin: np.linspace(0, 720, 145)}
    angles["left_shoulder_abduction"] = np.linspace(0, 180, 145)
    exported(moving(posed(145, **angles)), tmp_path / "a.bvh")
    values = np.loadtxt((tmp_path / "a.bvh").read_text().splitlines()[-145:])
    assert np.abs(np.diff(values, axis=0)).max() < 15


def test_bvh_says_what_ignoring_position_channels_costs(tmp_path):
    points = posed(11)
    points[5, SKELETON.find("head"), 2] += 0.03
    notes = exported(moving(points), tmp_path / "a.bvh")
    assert "position channels for 1 joint." in notes
    assert "3 cm at most" in notes
    assert "position channels" not in exported(moving(posed(11)), tmp_path / "a.bvh")


def test_bvh_names_are_single_words_and_distinct(tmp_path):
    names = ("tail {tip}", "tail\t{tip}", "肩 é")
    skeleton = Skeleton("odd", tuple(map(Joint, names)), (Bone(0, 1), Bone(1, 2)))
    points = wandering(skeleton)
    exported(moving(points, skeleton=skeleton), tmp_path / "ü.bvh", units="m", up="z")
    found, _ = read_back(tmp_path / "ü.bvh", ("tail__tip_", "tail__tip__2", "肩_é"))
    assert found[:, [1, 0, 2]] == pytest.approx(points, abs=3e-4)


def test_bvh_takes_one_subject_and_tells_of_gaps(tmp_path):
    second = motion() + 1
    second[:, SKELETON.find("head")] = second[3, 0] = np.nan
    project, path = moving(motion(), second), tmp_path / "a.bvh"
    with pytest.raises(PoseappError, match="give --subject, one of anna, ben"):
        exported(project, path)
    notes = exported(project, path, subject="ben")
    assert "no 3D of head" in notes
    assert "1 of ben's 390 joint positions" in notes
    assert read_back(path, ["neck"])[0][:, 0] == pytest.approx(100 * y_up(second[:, 12]), abs=0.03)


GLTF_READER = """
    import json, sys, numpy as np, pygltflib, trimesh
    from scipy.spatial.transform import Rotation

    def read(path):
        file = pygltflib.GLTF2().load(path)
        uri = file.buffers[0].uri
        blob = file.get_data_from_buffer_uri(uri) if uri else file.binary_blob()

        def values(number):
            accessor = file.accessors[number]
            view = file.bufferViews[accessor.bufferView]
            kind = {5123: "<u2", 5125: "<u4", 5126: "<f4"}[accessor.componentType]
            data = blob[view.byteOffset : view.byteOffset + view.byteLength]
            return np.frombuffer(data, kind).reshape(accessor.count, -1).copy()

        animation = file.animations[0]
        times = values(animation.samplers[0].input).ravel()
        keys = {
            (each.target.node, each.target.path): values(animation.samplers[each.sampler].output)
            for each in animation.channels
        }
        world = {}

        def place(number, outer):
            node, own = file.nodes[number], np.tile(np.eye(4), (len(times), 1, 1))
            turn = keys.get((number, "rotation"), node.rotation or [0, 0, 0, 1])
            own[:, :3, :3] = Rotation.from_quat(turn).as_matrix()
            own[:, :3, 3] = keys.get((number, "translation"), node.translation or 0)
            world[number] = outer @ own
            for child in node.children:
                place(child, world[number])

        for number in file.scenes[file.scene].nodes:
            place(number, np.eye(4))
        skins, turns = [], [each for (_, kind), each in keys.items() if kind == "rotation"]
        for node in (node for node in file.nodes if node.skin is not None):
            skin, mesh = file.skins[node.skin], file.meshes[node.mesh].primitives[0].attributes
            unbind = values(skin.inverseBindMatrices).reshape(-1, 4, 4).transpose(0, 2, 1)
            moves = np.array([world[joint][-1] for joint in skin.joints]) @ unbind
            own = moves[values(mesh.JOINTS_0)[:, 0]]
            skinned = np.einsum("vij,vj->vi", own[:, :3, :3], values(mesh.POSITION)) + own[:, :3, 3]
            skins.append(skinned.tolist())
        return {
            "times": times.tolist(),
            "nodes": {file.nodes[number].name: each.tolist() for number, each in world.items()},
            "cameras": {c.name: vars(c.perspective or c.orthographic) for c in file.cameras},
            "skins": skins,
            "steady": all((np.sum(each[1:] * each[:-1], axis=1) > 0).all() for each in turns),
            "meshes": [bool(mesh.volume > 0) for mesh in trimesh.load(path).geometry.values()],
        }

    print(json.dumps([read(path) for path in sys.argv[1:]]))
"""


def test_gltf_has_our_joints_a_body_round_them_and_cameras_that_see_as_ours(tmp_path, peer):
    first, second = motion(), with_gaps(wandering(SKELETON))
    pair = moving(first, second, names=("Zoë", "山田"))
    still = pair.path(0)
    affine = Camera.from_affine(np.array([[90.0, 0, 0, 500], [0, 0, -90, 400]]), still.first.size)
    paths = still, following(first, 25)[1], CameraPath.of(affine)
    pair = replace(pair, calibration=Calibration(paths))
    others = {name: wandering(load_skeleton(name)) for name in SKELETONS[1:]}
    exported(pair, tmp_path / "pair.glb")
    for name, points in others.items():
        exported(moving(points, skeleton=name), tmp_path / f"{name}.gltf")
    found, *rest = peer(
        GLTF_READER, tmp_path / "pair.glb", *(tmp_path / f"{n}.gltf" for n in others)
    )

    def check(file, skeleton, points, prefix="", body=0):
        places = [np.array(file["nodes"][prefix + name])[:, :3, 3] for name in skeleton.names]
        assert np.nanmax(np.abs(np.stack(places, axis=1) - y_up(points))) < 3e-4
        assert file["steady"]
        assert file["meshes"][body]
        # Each cap lies at its joint, in the last frame as at rest.
        caps = np.array(file["skins"][body]).reshape(-1, 2, 48, 3)[: len(skeleton.bones)]
        ends = np.array(places)[skeleton.bone_ends, -1]
        assert np.linalg.norm(caps - ends[:, :, None], axis=-1).max() < 0.15

    check(found, SKELETON, first, "Zoë:")
    check(found, SKELETON, second, "山田:", 1)
    for file, (name, points) in zip(rest, others.items(), strict=True):
        check(file, load_skeleton(name), points)
    assert found["times"] == pytest.approx(np.arange(30) / 25)
    for name, path in zip(pair.camera_names, paths, strict=True):
        lens, frames = found["cameras"][name], np.linalg.inv(found["nodes"][name])
        seen = y_up(first) @ frames[:, :3, :3].mT + frames[:, None, :3, 3]
        assert (-seen[..., 2] > lens["znear"]).all()
        if "yfov" in lens:
            half = np.tan(lens["yfov"] / 2) * np.array([lens["aspectRatio"], 1]) * -seen[..., 2:]
        else:
            half = [lens["xmag"], lens["ymag"]]
        # The moving camera zooms, and the file has its median focal length.
        focals = np.array([path.at(frame).matrix[0, 0] for frame in range(30)])
        zoom = (focals / np.median(focals))[:, None, None]
        pixels = zoom * seen[..., :2] / half * [640, -360] + [639.5, 359.5]
        assert pixels == pytest.approx(path.project(first), abs=0.05)


def test_angles_have_a_row_for_each_frame_and_subject_with_empty_cells_for_gaps(tmp_path):
    first, second = posed(4, left_knee_flexion=[30, 40, 50, 60]), posed(4, root_heading=-20)
    first[1, SKELETON.find("left_ankle")] = second[2] = np.nan
    project, path = moving(first, second, names=("=anna", "Zoë")), tmp_path / "a.csv"
    exported(project, path, "angles", units="mm", up="y")
    rows = read_rows(path)
    assert [row["frame"] for row in rows] == list("0011233")
    own = [row for row in rows if row["subject"] == "'=anna"]
    assert [row["left_knee_flexion"] for row in own] == ["30.000", "", "50.000", "60.000"]
    cells = [rows[1][name] for name in ("subject", "root_heading", "root_y", "root_z", "scale")]
    assert cells == ["Zoë", "-20.000", "900.000000", "0.000000", "calibration"]


def test_angles_at_another_rate(tmp_path):
    project = moving(posed(11, right_elbow_flexion=np.linspace(20, 60, 11)))
    exported(project, tmp_path / "a.csv", "angles", fps=50, frames=range(2, 9))
    rows = read_rows(tmp_path / "a.csv")
    assert [float(row["time"]) for row in rows] == pytest.approx(np.arange(4, 17) / 50)
    found = [float(row["right_elbow_flexion"]) for row in rows]
    assert found == pytest.approx(np.arange(28, 53, 2), abs=0.01)


@pytest.mark.parametrize("skeleton", SKELETONS)
def test_a_single_frame_with_few_joints_is_enough(tmp_path, skeleton):
    points = wandering(load_skeleton(skeleton), 3)
    points[:, 2:] = np.nan
    for name, format in FILES:
        exported(moving(points, skeleton=skeleton), tmp_path / name, format, frames=range(1, 2))
    assert len(bvh.read(tmp_path / "a.bvh").points) == len(read_rows(tmp_path / "a.csv")) == 1


@pytest.mark.parametrize(("name", "format"), FILES)
def test_a_refused_or_cancelled_export_leaves_no_file(tmp_path, name, format):
    points = motion()
    points[:10] = np.nan
    project = moving(points)
    with pytest.raises(PoseappError, match="solve"):
        exported(replace(project, motion=None), tmp_path / name, format)
    with pytest.raises(PoseappError, match="those frames"):
        exported(project, tmp_path / name, format, frames=range(5))
    progress = Progress(lambda *_: progress.cancel())
    with pytest.raises(Cancelled):
        exported(project, tmp_path / name, format, progress)
    assert not list(tmp_path.iterdir())


def test_too_many_frames_are_refused_at_once(tmp_path):
    with pytest.raises(PoseappError, match="too many to animate"):
        exported(moving(posed(4000)), tmp_path / "a.glb", fps=10_000)
