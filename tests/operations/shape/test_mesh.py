"""Attaching a mesh: its stance, its weights, and posing and exporting it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from poseapp.base.errors import PoseappError
from poseapp.base.progress import Progress
from poseapp.body.building import build_body
from poseapp.body.mesh import binding
from poseapp.body.rig import rig_of
from poseapp.body.shape import generic_shape
from poseapp.body.skeleton import Bone, Joint, Skeleton
from poseapp.body.skeleton_file import load_skeleton
from poseapp.formats.bodies.gltf_flesh import flesh_of
from poseapp.formats.meshes.reading import read_mesh
from poseapp.geometry.capsules import capsule_mesh
from poseapp.geometry.meshes import Mesh
from poseapp.geometry.worlds import UP_AXES, to_ours
from poseapp.operations.project.change_skeleton import SkeletonOptions, change_skeleton
from poseapp.operations.shape.mesh import MeshOptions, attach_mesh
from poseapp.operations.shape.reskinning import flesh_warnings, rebound_skins
from poseapp.project.store import Store, create_project_file
from tests.bodies import exported, moving
from tests.figures import depths, figure, standing, write_obj
from tests.takes import SKELETON, cameras_round, motion, project_of, seen_by

PROJECT = moving(motion(3))


def attached(path, project=PROJECT, **options):
    edit = attach_mesh(project, MeshOptions(path, **options), Progress())
    return edit.applied(project), " ".join(edit.notes + edit.warnings)


@pytest.fixture(scope="module")
def dressed(tmp_path_factory):
    return attached(write_obj(tmp_path_factory.mktemp("mesh") / "a.obj", figure(45)))[0]


@pytest.mark.parametrize(
    ("lowered", "axes", "words"),
    [
        (0, [[100, 0, 0], [0, 0, 100], [0, -100, 0]], "+Y up and faces +Z (by its feet)"),
        (0, [[0, 0, 1], [1, 0, 0], [0, 1, 0]], "in a T pose"),
        (45, [[-1, 0, 0], [0, -1, 0], [0, 0, 1]], "+Z up and faces +Y"),
        (45, [[0, 1, 0], [1, 0, 0], [0, 0, -1]], "in an A pose"),
        (78, np.eye(3), "hanging"),
    ],
)
def test_joints_are_found_whatever_the_axes_units_and_arms(tmp_path, lowered, axes, words):
    project, said = attached(write_obj(tmp_path / "a.obj", figure(lowered), axes))
    assert words in said and "poorly" not in said
    assert np.linalg.norm(1.75 * project.skins[0].joints - standing(lowered), axis=1).max() < 0.04


def test_options_override_what_the_shape_tells(tmp_path):
    path = write_obj(tmp_path / "a.obj", figure(45))
    project, said = attached(path, facing="-z", stature=1.6)
    skin = project.skins[0]
    assert "faces -Z (as told)" in said
    assert skin.vertices[skin.vertices[:, 2] < 0.03, 1].mean() > 0.02
    assert skin.vertices[:, 2].max() == pytest.approx(1.75 / 1.6, abs=0.01)
    assert "T pose" in attached(path, arms=0.0)[1]
    assert "poorly" in attached(path, up="z")[1]
    with pytest.raises(PoseappError, match="face along"):
        attached(path, up="z", facing="-z")


@pytest.mark.parametrize("solved", [binding.SOLVED_VERTICES, 2500])
def test_weights_cross_neither_between_the_legs_nor_from_arm_to_trunk(
    tmp_path, monkeypatch, solved
):
    monkeypatch.setattr(binding, "SOLVED_VERTICES", solved)
    skin = attached(write_obj(tmp_path / "a.obj", figure(78)))[0].skins[0]
    points, names = 1.75 * skin.vertices, np.array(skin.links)[skin.owners]
    outside, z = depths(points, 78), points[:, 2]

    def most(part, below, *links):
        on = (outside[part] < 0.006) & (z < below)
        return (skin.weights * np.isin(names, links))[on].sum(axis=1).max()

    np.testing.assert_allclose(skin.weights.sum(axis=1), 1, atol=1e-6)
    assert most("left thigh", 0.78, "right_hip", "right_knee", "left_elbow") < 0.01
    assert most("left trunk", 1.15, "left_shoulder", "left_elbow") < 0.01
    assert most("left arm", 1.15, "spine", "left_hip", "left_pelvis") < 0.01
    assert ((skin.weights[:, 1] > 0.2) & (abs(z - 0.5) < 0.03)).sum() > 20, "the knees blend"


def test_the_mesh_follows_a_body_that_turns_scales_and_raises_its_arms(dressed):
    skin, turn = dressed.skins[0], Rotation.from_rotvec([0.4, -1, 2]).as_matrix()
    posed = skin.posed(SKELETON, 1000 * standing(0) @ turn.T + 50, 1750)
    away = KDTree(figure(0).vertices).query((posed - 50) @ turn / 1000)[0]
    assert away.mean() < 0.012 and away.max() < 0.06
    points = standing(45)
    points[[0, 6, 7]] = np.nan
    assert np.isfinite(skin.posed(SKELETON, points, 1.75)).all()


def test_a_draft_of_few_vertices_keeps_the_shape(dressed):
    skin = dressed.skins[0]
    assert len(skin.draft.vertices) <= binding.DRAFT_VERTICES < len(skin.vertices)
    areas = [
        np.linalg.norm(Mesh(s.vertices, s.triangles).spans(), axis=1).sum()
        for s in (skin, skin.draft)
    ]
    assert areas[1] == pytest.approx(areas[0], rel=0.08)


@pytest.mark.parametrize("name", ["coco17", "halpe26"])
def test_other_human_skeletons_wear_it_too(tmp_path, name):
    skeleton = load_skeleton(name)
    project = moving(skeleton.rest_pose[None].repeat(2, axis=0), skeleton=skeleton)
    skin = attached(write_obj(tmp_path / "a.obj", figure(45)), project)[0].skins[0]
    posed = skin.posed(skeleton, skeleton.rest_pose, skeleton.height)
    assert np.ptp(posed[:, 2]) == pytest.approx(skeleton.height, rel=0.04)
    assert not skin.suits(SKELETON)


def test_it_is_rebound_to_joints_that_are_reordered_or_added(dressed):
    last, wrist = len(SKELETON.joints) - 1, SKELETON.find("left_wrist")
    joints = (*SKELETON.joints[::-1], Joint("racket", rest=(0.5, 0.0, 0.5)))
    bones = [replace(bone, start=last - bone.start, end=last - bone.end) for bone in SKELETON.bones]
    other = Skeleton("tennis", joints, (*bones, Bone(last - wrist, last + 1)), SKELETON.height)
    sources, points = [*range(last, -1, -1), None], motion(3)[2]
    (skin,) = rebound_skins(dressed, other, sources).values()
    assert skin.suits(other) and not list(flesh_warnings(dressed, other, sources))
    posed = skin.posed(other, np.vstack([points[::-1], [0, 0, 1]]), 1.75)
    assert posed == pytest.approx(dressed.skins[0].posed(SKELETON, points, 1.75), abs=1e-4)


def test_a_mesh_and_a_shape_that_lose_a_limb_are_told_of_and_kept(dressed):
    shape = generic_shape(SKELETON, build_body(SKELETON, SKELETON.rest_pose, 1.75))
    labelled = project_of(cameras := cameras_round(motion(3)), seen_by(cameras, motion(3)))
    project = replace(labelled, skins=dressed.skins, shapes={0: shape})
    ankle = SKELETON.find("left_ankle")
    joints = [*SKELETON.joints]
    joints[ankle] = replace(joints[ankle], name="left_pedal")
    other, sources = replace(SKELETON, joints=tuple(joints)), [*range(len(joints))]
    sources[ankle] = None
    mesh, fitted = flesh_warnings(project, other, sources)
    assert "a.obj" in mesh and "attach it again" in mesh and "fit the body again" in fitted
    assert rebound_skins(project, other, sources) == dressed.skins


@pytest.mark.parametrize(
    ("options", "kept"),
    [(SkeletonOptions(rename=[("head", "crown")]), True), (SkeletonOptions("coco17"), False)],
)
def test_a_change_of_skeleton_keeps_the_mesh_on_or_says_that_it_is_off(dressed, options, kept):
    edit = change_skeleton(dressed, options, Progress())
    changed = edit.applied(dressed)
    assert changed.skins[0].suits(changed.skeleton) == kept
    assert ("attach it again" in " ".join(edit.warnings)) != kept


def test_an_animal_is_matched_to_its_rest_pose(tmp_path):
    places = [(0, 0.3, 0.4), (0, -0.3, 0.4), (0, -0.5, 0.65), (0, 0.7, 0.35)]
    places += [(x, y, 0) for y in (0.3, -0.3) for x in (0.15, -0.15)]
    joints = tuple(Joint(f"j{n}", rest=place) for n, place in enumerate(places))
    bones = tuple(Bone(start, end) for end, start in enumerate([0, 1, 0, 0, 0, 1, 1], 1))
    dog = Skeleton("dog", joints, bones, 0.7)
    rest, reach = dog.rest_pose, np.ptp(dog.rest_pose, axis=0).max()
    vertices, _, triangles = capsule_mesh(rest[dog.bone_ends], np.full(len(dog.bones), reach / 30))
    starts = vertices.shape[1] * np.arange(len(vertices))[:, None, None]
    mesh = Mesh(vertices.reshape(-1, 3), (triangles + starts).reshape(-1, 3))
    path = write_obj(tmp_path / "a.obj", mesh, [[0, 50, 0], [0, 0, 50], [50, 0, 0]])
    project, said = attached(path, moving(rest[None].repeat(2, axis=0), skeleton=dog))
    assert "+Y up and faces -X" in said
    posed = project.skins[0].posed(dog, rest, dog.height)
    assert KDTree(mesh.vertices).query(posed)[0].mean() < 0.02 * reach


def test_it_is_saved_and_can_be_removed(tmp_path, dressed):
    create_project_file(tmp_path / "a.pose", dressed)
    with Store(tmp_path / "a.pose") as store:
        pair = (
            each.skins[0].draft.posed(SKELETON, motion(1)[0], 1.7)
            for each in (store.project, dressed)
        )
        np.testing.assert_array_equal(*pair)
    assert not attached(None, dressed, remove=True)[0].skins
    with pytest.raises(PoseappError, match="no mesh"):
        attached(None, remove=True)
    with pytest.raises(PoseappError, match="either"):
        attached(None)


def test_gltf_carries_the_mesh_or_else_the_fitted_shape(tmp_path, dressed):
    still = moving(standing(0)[None].repeat(2, axis=0))
    shape = generic_shape(SKELETON, build_body(SKELETON, standing(0), 1.75))
    for parts, within in (({"skins": dressed.skins}, 0.012), ({"shapes": {0: shape}}, 0.03)):
        exported(replace(still, **parts), tmp_path / "a.glb")
        mesh = read_mesh(tmp_path / "a.glb", Progress())
        assert KDTree(figure(0).vertices).query(to_ours(mesh.vertices, "m", "y"))[0].mean() < within
        assert (len(mesh.triangles) == len(figure(45).triangles)) == ("skins" in parts)


def test_the_exported_rig_moves_the_mesh_as_the_window_does(dressed):
    points = motion(12)
    rig = rig_of(SKELETON, points, 25, Progress()).in_world(np.array(UP_AXES["y"], float).T, 1)
    (vertices, _), nodes, weights = flesh_of(dressed, 0, rig)
    turns = {-1: np.eye(3)}
    for number, node in enumerate(rig.nodes):
        own = np.eye(3) if node.turns is None else Rotation.from_quat(node.turns[6]).as_matrix()
        turns[number] = turns[node.parent] @ own
    turned = np.array(list(turns.values())[1:])[nodes]
    each = np.matvec(turned, vertices[:, None] - rig.rest_pose[nodes])
    theirs = np.vecmat(weights, each + rig.places(slice(6, 7))[0][nodes])
    ours = dressed.skins[0].posed(SKELETON, points[6], rig.size)
    assert np.linalg.norm(to_ours(theirs, "m", "y") - ours, axis=1).mean() < 0.01
