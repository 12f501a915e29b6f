from pathlib import Path

import numpy as np


def test_scattered_real_clicks_through_a_quick_turn_come_near_the_whole_labelling(shared):
    """From its first start alone, the fit settles in a false minimum, 88 mm off."""
    from benchmarks.effort import Annotator, Click

    annotator = Annotator(network=False)
    places = Path(__file__).with_name("guided_clicks.txt").read_text().split("\n", 1)[1].split()
    clicks = np.transpose(np.unravel_index(list(map(int, places)), annotator.pixels.shape[:3]))
    project = annotator.clicked(annotator.bare, [Click(0, *each) for each in clicks.tolist()])
    assert annotator.score(annotator.solved(project))[0] < 76
