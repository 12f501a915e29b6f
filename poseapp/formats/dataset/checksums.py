"""SHA256SUMS, as `sha256sum -c` reads it."""

import hashlib
from pathlib import Path

from poseapp.base.progress import Progress
from poseapp.base.text import writing_text


def write_checksums(root: Path, progress: Progress) -> None:
    """The names need no escaping, as `names.file_names` leaves no backslash or line break."""
    names = sorted(path.relative_to(root).as_posix() for path in root.rglob("*") if path.is_file())
    with writing_text(root / "SHA256SUMS") as stream:
        for done, name in enumerate(names):
            progress.report(done / len(names), "Computing checksums")
            with (root / name).open("rb") as file:
                stream.write(f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {name}\n")
