"""The registry's rows for the formats that keep cameras and points together."""

from functools import partial

from poseapp.formats.kinds import Reader, Writer
from poseapp.formats.takes import dltdv, dltdv_writing, kth, kth_writing

_WORLD = ("units", "up")

READERS = {
    "dltdv": Reader("DLTdv or Argus points", (".csv",), dltdv.recognises, dltdv.read, dltdv.claims),
    "kth": Reader("KTH Football II", (".txt",), lambda _: False, kth.read, kth.claims),
}
WRITERS = {
    "dlt": Writer("DLT coefficients", ".csv", dltdv_writing.write_coefficients, _WORLD),
    "dltdv": Writer("DLTdv 8", "", partial(dltdv_writing.write, "top"), (*_WORLD, "subject")),
    "dltdv7": Writer(
        "DLTdv 5 to 7", "", partial(dltdv_writing.write, "bottom"), (*_WORLD, "subject")
    ),
    "kth": Writer(
        "KTH Football II", "", kth_writing.write, (*_WORLD, "subject", "frames"), needs_motion=True
    ),
}
