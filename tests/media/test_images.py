import struct

import cv2
import numpy as np
import pytest

from poseapp.base.errors import PoseappError
from poseapp.media.opening import image_names, open_media
from tests.media.clips import SIZE, number_in, numbers_read, picture


def save(path, pixels):
    path.write_bytes(cv2.imencode(path.suffix.lower(), pixels)[1].tobytes())


def test_images_come_in_natural_order_without_strays(tmp_path):
    folder = tmp_path / "caméra 一"
    (folder / "folder.png").mkdir(parents=True)
    names = ("ïmg1.PNG", "ïmg2.jpg", "Ïmg3.Tiff", "ïmg10.bmp")
    for number, name in enumerate(names):
        save(folder / name, picture(number))
    save(folder / "._ïmg1.png", picture(9))
    (folder / "notes.txt").write_text("left camera")
    assert image_names(folder) == names
    with open_media(folder, fps=50) as media:
        assert (media.info.size, media.info.images) == (SIZE, names)
        np.testing.assert_allclose(media.info.times, [0, 0.02, 0.04, 0.06])
        assert numbers_read(media) == [0, 1, 2, 3]


def test_a_photo_is_turned_as_its_exif_tag_says(tmp_path):
    jpeg = cv2.imencode(".jpg", np.ascontiguousarray(np.rot90(picture(77))))[1].tobytes()
    turn_clockwise = struct.pack(">HHIHH", 0x0112, 3, 1, 6, 0)
    exif = b"Exif\0\0MM\0*" + struct.pack(">IH", 8, 1) + turn_clockwise + bytes(4)
    segment = b"\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif
    (tmp_path / "photo.jpg").write_bytes(jpeg[:2] + segment + jpeg[2:])
    with open_media(tmp_path) as media:
        assert media.info.size == SIZE
        assert number_in(media.read(0).rgb()) == 77


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        (np.uint8([90]), [90, 90, 90, 255]),
        (np.uint16([90 * 257]), [90, 90, 90, 255]),
        (np.uint16([10 * 257, 20 * 257, 30 * 257]), [10, 20, 30, 255]),
        (np.uint8([10, 20, 30, 255]), [10, 20, 30, 255]),
    ],
)
def test_grey_deep_and_alpha_images_become_opaque_bgra(tmp_path, stored, shown, suffix):
    save(tmp_path / f"a{suffix}", np.tile(stored, (5, 7, 1)))
    frame = open_media(tmp_path).read(0)
    np.testing.assert_array_equal(frame.bgra(), np.tile(shown, (5, 7, 1)))
    assert frame.rgb()[0, 0].tolist() == shown[2::-1]


def test_transparency_is_ignored(tmp_path):
    save(tmp_path / "a.png", np.tile(np.uint8([10, 20, 30, 0]), (5, 7, 1)))
    assert open_media(tmp_path).read(0).bgra()[0, 0].tolist() == [10, 20, 30, 255]


@pytest.mark.parametrize("stray", [0, 2])
def test_an_image_of_another_size_is_named(tmp_path, stray):
    for number in range(4):
        save(tmp_path / f"{number}.png", picture(number, (40, 30) if number == stray else SIZE))
    media = open_media(tmp_path)
    with pytest.raises(PoseappError, match=rf"{stray}\.png: expected 96×64 .* found 40×30"):
        media.read(stray)
    assert number_in(media.read(1).rgb()) == 1


@pytest.mark.parametrize("suffix", [".png", ".jpg"])
@pytest.mark.parametrize("kept", [0, 0.7])
def test_a_damaged_image_costs_one_frame(tmp_path, suffix, kept):
    for number in range(3):
        save(tmp_path / f"{number}{suffix}", picture(number))
    first = tmp_path / f"0{suffix}"
    first.write_bytes(first.read_bytes()[: int(kept * first.stat().st_size)])
    media = open_media(tmp_path)
    with pytest.raises(PoseappError, match=rf"0\{suffix}: it is not an image, or is damaged"):
        media.read(0)
    assert number_in(media.read(1).rgb()) == 1


def test_a_folder_needs_images_and_a_rate(tmp_path):
    with pytest.raises(PoseappError, match="holds no images"):
        open_media(tmp_path)
    (tmp_path / "a.png").write_text("not a picture")
    with pytest.raises(PoseappError, match="none of its images"):
        open_media(tmp_path)
    with pytest.raises(PoseappError, match="positive frame rate"):
        open_media(tmp_path, fps=0)
