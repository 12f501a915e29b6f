"""Which starts are tried, with made-up fits in place of the adjustment."""

from types import SimpleNamespace

import pytest

from poseapp.base.progress import Progress
from poseapp.calibration.starts import candidates as module


@pytest.mark.parametrize(
    ("knees", "astray", "tried"),
    [
        (1e9, set(), ["first"]),
        (1e9, {"first"}, ["first", "pinholes"]),
        (1e9, {"first", "mirror", "pinholes"}, ["first", "pinholes", "mirror"]),
        (0.0, {"mirror"}, ["first", "mirror", "pinholes"]),
    ],
)
def test_a_doubtful_fit_gets_the_other_start_once(monkeypatch, knees, astray, tried):
    first, mirror, pinholes = (
        SimpleNamespace(name=name, cost=cost, numbers=(), paths=(), points=None)
        for name, cost in (("first", 100), ("mirror", 10), ("pinholes", 1))
    )
    fitted = []
    monkeypatch.setattr(module, "_near", lambda start, _: fitted.append(start.name) or start)
    monkeypatch.setattr(module, "from_essential_matrix", lambda _: pinholes)
    monkeypatch.setattr(module, "_astray", lambda bundle: bundle.name in astray)
    monkeypatch.setattr(module, "_cost_ratio", lambda one, other: one.cost / other.cost)
    monkeypatch.setattr(module, "_axes", lambda _: {})
    monkeypatch.setattr(module.measures, "handedness", lambda *_: knees)
    scene = SimpleNamespace(lenses={}, moving={}, skeleton=None)
    affine = SimpleNamespace(upgrade=SimpleNamespace(doubt=0.0), images=(first, mirror))
    found = module.candidates(scene, affine, "perspective", {}, False, Progress())
    assert fitted == tried
    assert found.bundles == [pinholes if astray else first]
