"""What goes into the stand-alone folder beyond what PyInstaller finds, and what stays out."""

from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePath
from typing import NamedTuple

IMPORTED_BY_NAME = ("vispy.gloo.gl.gl2",)
UNUSED_MODULES = (
    *("PySide6.QtDBus", "PySide6.QtNetwork", "PySide6.QtUiTools", "PySide6.QtXml"),
    *("distributed", "pip", "setuptools", "pkg_resources", "tkinter", "curses", "readline"),
    *("vispy.app", "vispy.scene", "vispy.visuals", "vispy.testing", "freetype"),
)
UNUSED_FILES = ("PySide6/Qt/translations/*", "cv2/data/*.xml", "*.pyi")
QT_PLUGINS = (
    *("platforms/*xcb*", "platforms/*wayland*", "platforms/*offscreen*", "xcbglintegrations/*"),
    *("platforms/*windows*", "platforms/*cocoa*", "styles/*", "wayland-decoration-client/*"),
    *("wayland-shell-integration/*xdg*", "wayland-graphics-integration-client/*wayland-egl*"),
    *("platformthemes/*xdgdesktopportal*", "platforminputcontexts/*compose*"),
    *("platforminputcontexts/*ibus*", "iconengines/*svg*", "imageformats/*svg*"),
    "imageformats/*jpeg*",
)
# Of the building machine's libraries, only Python's own go along, and those of Qt's that many
# desktops lack. An old libstdc++, libX11 or fontconfig can break a newer system's OpenGL or fonts.
SYSTEM_LIBRARIES = (
    *("libpython*", "libssl.*", "libcrypto.*", "libsqlite3.*", "libffi.*", "libbz2.*"),
    *("liblzma.*", "libmpdec.*", "libuuid.*", "libexpat.*", "libzstd.*"),
    *("libxcb-cursor.*", "libxcb-icccm.*", "libxcb-image.*", "libxcb-keysyms.*"),
    *("libxcb-render-util.*", "libxcb-util.*"),
)


class File(NamedTuple):
    """An entry of PyInstaller's tables. The source of a SYMLINK is its target in the folder."""

    target: str
    source: str
    kind: str


def modules_of(package: Path) -> list[str]:
    """All of them, since the operations and the formats are imported by name."""
    paths = (path.relative_to(package.parent).with_suffix("") for path in package.rglob("*.py"))
    return sorted(".".join(path.parts).removesuffix(".__init__") for path in paths)


def needed(files: Sequence[File], links_to: Callable[[str], Iterable[str]]) -> list[File]:
    """links_to: the names of the libraries that the binary at a path loads."""
    files = [file for file in files if not _is_unused(file)]
    binaries = [file for file in files if file.kind in ("BINARY", "EXTENSION")]
    used = {name for file in binaries if not _is_qt_library(file) for name in links_to(file.source)}
    kept = [
        file for file in files if not _is_qt_library(file) or PurePath(file.target).name in used
    ]
    targets = {file.target for file in kept}
    return [
        file
        for file in kept
        if file.kind != "SYMLINK" or str(PurePath(file.target).parent / file.source) in targets
    ]


def _matches(name: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


def _is_qt_library(file: File) -> bool:
    return file.kind == "BINARY" and file.target.startswith("PySide6/Qt/lib/lib")


def _is_unused(file: File) -> bool:
    target = PurePath(file.target).as_posix()
    if target.startswith("PySide6/") and "/plugins/" in target:
        return not _matches(target.partition("/plugins/")[2], QT_PLUGINS)
    of_the_system = file.source.startswith(("/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/"))
    if file.kind == "BINARY" and of_the_system and "/" not in target:
        return not _matches(target, SYSTEM_LIBRARIES)
    return _matches(target, UNUSED_FILES)
