import subprocess
import sys

SCRIPT = """
import sys
import poseapp.background.measuring, poseapp.calibration.from_labels, poseapp.project.store
from poseapp.base.scipy_parts import ndimage
print("scipy" in sys.modules, ndimage.maximum_filter1d([1, 5, 2], 3), "scipy.fft" in sys.modules)
"""


def test_a_part_of_scipy_is_imported_only_when_it_is_used():
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True)
    assert printed.strip() == "False [5 5 5] False"
