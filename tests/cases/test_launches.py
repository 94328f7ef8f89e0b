"""Whole launches: one that RocketPy simulated, and real ones."""

import gzip
import hashlib

import erfa
import numpy as np
import pytest

import bayesorb as bo
from bayesorb.formats.text.toml_file import read_toml
from bayesorb.loading.source import shipped_models
from bayesorb.report.explore.scene import scene_data

pytestmark = pytest.mark.filterwarnings("ignore::bayesorb.errors.InputWarning")
TRUTH = {"apogee": 2132.61, "max_speed": 254.69, "burnout_time": 1.685}  # RocketPy's


@pytest.fixture(scope="module")
def rocket():
    """With its data cut 8 s before apogee."""
    problem = bo.load("student_rocket")
    return bo.fit(bo.vary(problem, span=(-1, problem.span_s()[1] - 8)), draws=100, chains=2)


def test_the_answers_hold_the_truth(rocket):
    for (key, truth), widest in zip(TRUTH.items(), (40, 3, 0.2), strict=True):
        draws = rocket.draws[f"rocket.{key}"]
        assert abs(draws.mean() - truth) < 3 * draws.std() < 3 * widest
    assert [event["kind"] for event in rocket.events()] == ["ignition", "cut-off"]
    assert not rocket.diagnostics.misfit


def test_the_offset_of_the_only_fixes_would_move_the_whole_flight(rocket):
    table, radii_m = rocket.sensitivity(), rocket.trajectory().r95_m
    offset = table.loc[f"{rocket.problem.tracks[-1].label}.d_x"]
    assert offset.tolerance == pytest.approx(radii_m.min(), rel=0.05) and not offset.detectable


def test_a_run_is_flown_again_from_another_pad(rocket):
    pad = {"latitude": "10 deg", "longitude": "20 deg", "height": 50}
    fixes = {"vehicle": "rocket", "kind": "position", "frame": "ITRF", "times": [0.5, 5.0]}
    fixes |= {"sigma": 1e-6, "correlated": "none", "bias": "none"}
    problem = bo.Problem(vehicles={"rocket": {"launch": {"pad": pad}}}, tracks=[fixes])
    (track,) = bo.simulate(problem, trajectory=rocket).problem.tracks
    pad_m = erfa.gd2gc(1, np.radians(20), np.radians(10), 50)
    flown_m = rocket.states(None, track.times, frame="ENU").mean(axis=0)[:, :3]
    np.testing.assert_allclose(
        np.linalg.norm(track.values - pad_m, axis=1), np.linalg.norm(flown_m, axis=1), atol=0.1
    )


def test_too_few_draws_are_not_called_converged(rocket):
    assert "NOT CONVERGED" in rocket.diagnostics.verdict


def test_frames_and_the_end_of_the_flight(rocket):
    table, peak_s = rocket.trajectory(frame="ENU"), rocket.draws["rocket.apogee_time"].mean()
    assert table.t_s.iloc[-1] == pytest.approx(peak_s)
    assert table.z_m.iloc[[0, -1]].tolist() == pytest.approx(
        [0, rocket.draws["rocket.apogee"].mean()], abs=2
    )
    assert table.vz_m_s.iloc[-1] == pytest.approx(0, abs=0.1)
    gps = rocket.problem.tracks[-1]
    fixed = rocket.states(None, gps.times[:1], frame="ITRF").mean(axis=0)[0]
    assert (
        fixed == pytest.approx([*gps.values[0], 0, 0, 0], abs=8) and np.abs(fixed[3:]).max() < 1e-3
    )
    with pytest.raises(bo.InputError, match="ends at its apogee"):
        rocket.trajectory(times=[peak_s + 10])
    with pytest.raises(bo.InputError, match="depends on the date"):
        rocket.trajectory(frame="TEME")


def test_the_3d_view_rises_from_the_pad(rocket):
    scene = scene_data(rocket._record)
    path = scene["vehicles"][0]["paths"][0]
    first_m, last_m = scene["unitM"] * np.array(path["points"])[[0, -1]]
    assert first_m == pytest.approx(0, abs=1)
    assert last_m[2] == pytest.approx(TRUTH["apogee"], abs=120)
    assert path["state"][-1].startswith(f"{round(last_m[2], -1):,.0f} m above the pad")


def test_it_is_stored_reported_and_compared(rocket, command, tmp_path):
    rocket.save(run := tmp_path / "run")
    opened = bo.open_run(run)
    assert opened.events() == rocket.events()
    assert np.array_equal(opened.states(None, [1, 9]), rocket.states(None, [1, 9]))
    assert "rocket.apogee" in opened.idata.posterior
    assert command("report", run)[0] in (0, 3)
    page = (run / "report.html").read_text()
    assert page.index("Apogee above the pad") < page.index("<h2>Trajectory")
    assert (run / "figures" / "flight_rocket.png").exists()
    printed = command("predict", run, "--times", "-0.5", "--frame", "enu")[1]
    assert abs(float(printed.splitlines()[1].split()[4])) < 1
    assert not bo.compare({"one": rocket, "same": opened}).disagreements


def real(real_data, *tracks, launch=None):
    tracks = [{"vehicle": "rocket", **track} for track in tracks]
    return bo.load(
        {"vehicles": {"rocket": {"launch": launch or {}}}, "tracks": tracks}, real_data / "ascent"
    )


def test_the_real_example_is_the_file_that_it_downloads(real_data):
    folder = real_data / "ascent" / "student" / "prometheus"
    digest = hashlib.sha256(
        gzip.decompress((folder / "TeleMetrum.csv.gz").read_bytes())
    ).hexdigest()
    assert (
        read_toml(shipped_models()["prometheus"] / "downloads.toml")["TeleMetrum.csv"]["sha256"]
        == digest
    )
    kinds = [track.kind for track in bo.load("prometheus", folder).tracks]
    assert kinds == ["acceleration", "pressure", "position"]


@pytest.mark.slow
def test_prometheus_without_its_gps_finds_the_apogee_that_the_gps_saw(real_data):
    logs = [
        {"file": "student/prometheus/TeleMega.csv.gz", "kind": k}
        for k in ("acceleration", "pressure")
    ]
    stated = {"pad": {"height": 1401}, "mass": 20.648, "area": 0.01533}
    posterior = bo.fit(
        real(real_data, *logs, launch=stated | {"motor": "student/prometheus/M1520.eng"})
    )
    apogee = posterior.draws["rocket.apogee"]
    assert posterior.diagnostics.converged
    assert abs(apogee.mean() - 4130) < 2 * apogee.std() < 120
    assert posterior.draws["TeleMega_pressure.apogee"].mean() == pytest.approx(3898, abs=15)


@pytest.mark.slow
@pytest.mark.long
def test_falcon_9_has_its_published_events(real_data):
    tracks = [{"file": "falcon9/dm1.csv", "kind": kind} for kind in ("speed", "altitude")]
    stated = {"pad": {"latitude": "28.608 deg", "longitude": "-80.604 deg"}, "course": "43 deg"}
    posterior = bo.fit(real(real_data, *tracks, launch=stated))
    first = {event["kind"]: event["t_s"] for event in reversed(posterior.events())}
    assert first["staging"] == pytest.approx(158, abs=2)
    assert [first["throttle down"], first["throttle up"]] == pytest.approx([44, 71], abs=5)
    assert "rocket.apogee" not in posterior.draws
