"""PyInstaller's recipe for dist/poseapp. Run it by `python3 packaging/start.py build`."""

import shutil
import sys
from pathlib import Path

from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis
from PyInstaller.config import CONF
from PyInstaller.depend.bindepend import get_imports
from PyInstaller.utils.hooks import collect_data_files

HERE = Path(CONF["specpath"]).resolve()
ROOT = HERE.parents[1]
sys.path.insert(0, str(HERE))

import contents  # noqa: E402
import licences  # noqa: E402

analysis = Analysis(
    [str(HERE / "launch.py")],
    pathex=[str(ROOT)],
    hiddenimports=[*contents.modules_of(ROOT / "poseapp"), *contents.IMPORTED_BY_NAME],
    excludes=list(contents.UNUSED_MODULES),
    datas=[
        (str(ROOT / "resources"), "poseapp/resources"),
        *collect_data_files("vispy", includes=["glsl/**"]),
    ],
)
files = contents.needed(
    [contents.File(*entry) for entry in (*analysis.binaries, *analysis.datas)],
    links_to=lambda library: [Path(name).name for name, _ in get_imports(library)],
)
program = EXE(PYZ(analysis.pure), analysis.scripts, exclude_binaries=True, name="poseapp")
folder = Path(COLLECT(program, [tuple(file) for file in files], name="poseapp").name)

shutil.copy(ROOT / "LICENSE", folder)
shutil.copytree(ROOT / "docs", folder / "docs")
shutil.copytree(HERE / "desktop", folder / "desktop")
shutil.copy(ROOT / "resources" / "icons" / "poseapp.svg", folder / "desktop")
bundled = (*analysis.scripts, *analysis.pure, *files)
sources = [Path(source) for _, source, kind in bundled if source and kind != "SYMLINK"]
for gap in licences.write(folder / "licences", sources):
    print("Warning:", gap)
print(f"Built {folder}")
