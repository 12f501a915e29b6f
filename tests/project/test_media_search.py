import json
import sqlite3
from contextlib import closing

import pytest

from poseapp.project.store import Store, save_copy
from tests.project.clicking import reopened, saved


def project_with(folder, stored, present):
    """stored: each camera's path as another system wrote it. The first is an empty room's too."""
    path = saved(folder / "take" / "t.pose")
    with closing(sqlite3.connect(path)) as database, database:
        for number, media in enumerate(stored):
            query = "UPDATE cameras SET media = ?, media_absolute = ? WHERE number = ?"
            database.execute(query, (media, rf"C:\Old\{media}", number))
        rooms = json.dumps({2: [stored[0], None]})
        database.execute("UPDATE meta SET json = ? WHERE key = 'empty_rooms'", [rooms])
    for name in present:
        (path.parent / name).parent.mkdir(parents=True, exist_ok=True)
        (path.parent / name).touch()
    return path


@pytest.mark.parametrize(
    ("stored", "present", "guessed"),
    [
        ("videos/cam.mp4", "videos/cam.mp4", False),
        (r"videos\cam.mp4", "videos/cam.mp4", False),
        (r"..\footage\cam.mp4", "../footage/cam.mp4", False),
        ("Videos/CAM.MP4", "videos/cam.mp4", False),
        ("vide\u0301os/cam.mp4", "vid\u00e9os/cam.mp4", False),
        ("D:/Shoot/videos/cam.mp4", "videos/cam.mp4", True),
        (r"D:\Shoot\Videos\Cam.mp4", "videos/cam.mp4", True),
        (r"D:\cam.mp4", "cam.mp4", True),
        (r"\\localhost\share\videos\cam.mp4", "videos/cam.mp4", True),
        ("//localhost/share/cam.mp4", "cam.mp4", True),
        ("../../far/away/cam.mp4", "cam.mp4", True),
    ],
)
def test_media_are_found_in_a_moved_folder(tmp_path, stored, present, guessed):
    project_with(tmp_path / "old", [stored], [present])
    path = (tmp_path / "old").rename(tmp_path / "new") / "take" / "t.pose"
    before = path.read_bytes()
    with Store(path) as store:
        assert store.project.views[0].media.samefile(path.parent / present)
        assert store.project.empty_rooms == {2: store.project.views[0].media}
        assert [f"Took {present} from" in each for each in store.notices] == [True] * guessed
    assert path.read_bytes() == before


def test_namesakes_are_told_apart_by_their_folders(tmp_path):
    present = ["a/video.avi", "b/video.avi", "video.avi"]
    path = project_with(tmp_path, [r"D:\x\b\video.avi", r"D:\x\a\video.avi"], present)
    assert [view.media.parent.name for view in reopened(path).views[:2]] == ["b", "a"]


@pytest.mark.parametrize(("other", "found"), [("D:/b/video.avi", 0), ("video.avi", 1)])
def test_one_file_is_not_taken_for_two_cameras(tmp_path, other, found):
    path = project_with(tmp_path, ["D:/a/video.avi", other], ["video.avi"])
    assert [view.media.exists() for view in reopened(path).views[:2]] == [False, found]


def test_a_copy_elsewhere_finds_the_media_after_both_have_moved(tmp_path):
    path = project_with(tmp_path / "old", ["videos/cam.mp4"], ["videos/cam.mp4"])
    save_copy(reopened(path), tmp_path / "old" / "a" / "b" / "copy.pose")
    new = (tmp_path / "old").rename(tmp_path / "new")
    assert reopened(new / "a/b/copy.pose").views[0].media == new / "take/videos/cam.mp4"
