"""Resets of a receiver's clock, in simulated ranges that are known in closed form."""

from types import SimpleNamespace

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.initial import receivers

LIGHT_M_S, RESET_S = 299792458.0, 1e-3
TAGS_S = np.arange(0.0, 600.0, 20.0)
AFTER = TAGS_S >= 300


def range_m(satellite, t_s):
    return 2.3e7 + 5e6 * np.sin(t_s / 900 + satellite)


@pytest.mark.parametrize(
    ("in_code", "in_phase", "in_time"),
    [(1, 0, 0), (1, 0, 1), (0, 1, 0), (0, 1, 1), (-1, 0, 0), (1, 1, 1), (0, 0, 0)],
)
def test_a_reset_ends_the_passes_and_leaves_the_times_true(monkeypatch, in_code, in_phase, in_time):
    rng, tracks, predicted = np.random.default_rng(1), [], {}
    true_s = TAGS_S - RESET_S * in_time * AFTER
    for n in range(6):
        for kind, step, sd_m in (("pseudorange", in_code, 0.5), ("carrier_phase", in_phase, 0.005)):
            values = range_m(n, true_s) + rng.normal(0, sd_m, len(TAGS_S))
            values += LIGHT_M_S * RESET_S * step * AFTER
            keys = {"vehicle": "sat", "observer": f"G{n}", "kind": kind, "tag": "vehicle"}
            tracks.append(bo.Track(name=f"{kind}{n}", times=TAGS_S, values=values, **keys))
            guess_error_m = 20 * np.cos(TAGS_S / 900 + 2 * n)
            predicted[tracks[-1].label] = (range_m(n, TAGS_S) + guess_error_m)[:, None]
    monkeypatch.setattr(receivers, "guessed_paths", lambda *_: None)
    monkeypatch.setattr(receivers, "exact_readings", lambda *_: predicted)
    problem = SimpleNamespace(
        tracks=tracks,
        vehicles={"sat": bo.Vehicle()},
        has_free_clock=lambda _: True,
        epoch_s=lambda _: 0.0,
    )
    prepared = receivers.prepared_tracks(problem, None, {})["tracks"]
    for n in range(6):
        code, *passes = [track for track in prepared if track.observer == f"G{n}"]
        for times in (code.times, np.concatenate([track.times for track in passes])):
            np.testing.assert_allclose(times, true_s, rtol=0, atol=1e-7)  # the guess is 20 m off
        if in_code != in_phase:
            assert np.sum(~AFTER) in np.cumsum([len(track.times) for track in passes])
        if not in_time:
            assert len(passes) == 1 + (in_code != in_phase)
