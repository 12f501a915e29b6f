"""A disk that fills up and files that cannot be written, without privileges and despite them."""

import os
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

NOBODY = 65534


@contextmanager
def no_file_beyond(size):
    """The system refuses to write past that many bytes of any file, as a full disk would."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextmanager
def public_folder():
    """pytest's own folders are closed to other users."""
    folder = Path(tempfile.mkdtemp()).resolve()
    folder.chmod(0o777)
    try:
        yield folder
    finally:
        for each in (folder, *folder.rglob("*")):
            each.chmod(0o777)
        shutil.rmtree(folder)


@contextmanager
def as_ordinary_user():
    """Permissions do not bind root. Import what is needed before: the code may be closed too."""
    if os.name != "posix":
        pytest.skip("needs POSIX permissions")
    if os.getuid():
        yield
        return
    if not hasattr(os, "setresuid"):
        pytest.skip("cannot give up root and get it back")
    os.setresuid(NOBODY, NOBODY, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)
