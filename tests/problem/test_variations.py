import numpy as np
import pytest

import bayesorb as bo
from bayesorb.model.layout import Layout


@pytest.fixture(scope="module")
def problem(tracking_folder):
    return bo.load(tracking_folder)


def biases(problem):
    return {name: p.prior for name, p in Layout(problem).parameters.items() if p.role == "bias"}


def test_cutting_keeps_rows_whole_and_the_epoch_put(problem):
    (track,) = (cut := bo.vary(problem, observers=["sat09"], span=("1 min", 100), cadence=2)).tracks
    original = problem.tracks[1]
    np.testing.assert_array_equal(track.values, original.values[50:250:10])
    np.testing.assert_array_equal(track.times, original.times[50:250:10])
    assert cut.epoch_s("vehicle00") == 50


def test_observers_with_no_track_stay_unless_they_are_left_out(problem):
    everyone = list(problem.observers)
    assert {"sat03", "sat06", "sat09"} <= {*everyone}
    assert {track.observer for track in problem.tracks} == {"sat06", "sat09"}
    for change in ({"exact_model": True}, {"cadence": 2}, {"vehicles": ["vehicle00"]}):
        assert list(bo.vary(problem, **change).observers) == everyone
    assert list(bo.vary(problem, observers=["sat09", "sat03"]).observers) == ["sat03", "sat09"]


def test_an_observer_goes_with_the_only_vehicle_that_it_watches(problem):
    first, second = problem.tracks
    two = problem.replace(
        vehicles=problem.vehicles | {"other": problem.vehicles["vehicle00"]},
        tracks=[first, second.replace(vehicle="other")],
    )
    assert {*two.observers} - {*bo.vary(two, vehicles=["other"]).observers} == {"sat06"}


def test_biases_known_unknown_or_absent(problem):
    absent = bo.vary(problem, biases="absent")
    assert biases(absent) == {}
    assert biases(bo.vary(absent, biases="unknown")) == biases(problem)
    assert biases(bo.vary(absent, biases={"sat06.d_beta": bo.Normal(0, 1)})) == {
        "sat06.d_beta": bo.Normal(0, 1)
    }
    assert biases(bo.vary(problem, biases={"sat06.d_beta": 0.1})).keys() == biases(
        problem
    ).keys() - {"sat06.d_beta"}


def test_correlations_follow_the_observers_that_stay(problem):
    names = ["sat06.d_alpha", "sat09.d_alpha", "sat09.d_beta"]
    block = {"parameters": names, "matrix": [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]}
    (kept,) = bo.vary(problem.replace(correlations=[block]), observers=["sat09"]).correlations
    assert (kept.parameters, kept.matrix) == (tuple(names[1:]), ((1, 0.3), (0.3, 1)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observers": ["sat9"]}, "did you mean 'sat09'"),
        ({"observers": ["sat03"]}, "no observation is left"),
        ({"span": (0, 10)}, "no observation is left"),
        ({"cadence": 0}, "above 0"),
        ({"biases": "known"}, "values by name"),
        ({"sigma": "3 km"}, "does not fit"),
    ],
)
def test_mistakes(problem, change, message):
    with pytest.raises(bo.InputError, match=message):
        bo.vary(problem, **change)
