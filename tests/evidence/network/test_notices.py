import os
import subprocess
import sys

import pytest

from poseapp.evidence.network.notices import without_notices


def test_all_but_the_notice_is_passed_on_even_after_an_error(capfd):
    with pytest.raises(ValueError, match="bad model"), without_notices():
        os.write(2, b"INFO: Created TensorFlow Lite XNNPACK delegate for CPU.\nERROR: no memory\n")
        raise ValueError("bad model")
    os.write(2, b"later\n")
    assert capfd.readouterr().err == "ERROR: no memory\nlater\n"


def test_the_real_network_runs_without_a_word(network):
    # In a process of its own, as the notice comes only once in each.
    script = (
        "import numpy; from poseapp.evidence.network.blaze import SIDE, Blaze; "
        "print(Blaze().landmarks(numpy.zeros((SIDE, SIDE, 3), 'u1')).points.shape)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("(35, 2)\n", "")
