"""The finer forces and measurements, against values that runs/builders/orekit_values.py made."""

import json
from pathlib import Path

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.model.layout import Layout
from bayesorb.model.tracks.readings import exact_readings
from bayesorb.reference import frames, iers
from bayesorb.reference.tides import displacement, rotation, waves
from bayesorb.reference.time_scales import parse_date

OREKIT = json.loads(Path(__file__).with_name("orekit_values.json").read_text())
ORIGIN, T_S = parse_date(OREKIT["origin"]), np.array(OREKIT["times_s"])
STATION = bo.Station(
    **dict(zip(("latitude", "longitude", "height"), OREKIT["station"], strict=True)), tides=False
)
UNIT_SPHERE = {"area_to_mass": 1.0, "cr": 1.0}


def last_force(orbit, gravity=None, **keys):
    problem = bo.Problem(
        origin=ORIGIN,
        gravity=bo.Gravity(degree=0, **gravity or {}),
        vehicles={"sat": bo.Vehicle(state=OREKIT[orbit], **keys)},
        tracks=[bo.Track(vehicle="sat", kind="position", times=T_S)],
    )
    force, state = Layout(problem).flights["sat"].forces[-1], np.array(OREKIT[orbit])
    return np.array([force(t_s, state[:3], state[3:]) for t_s in T_S])


def worst_share(ours, theirs):
    return np.linalg.norm(ours - theirs, axis=1).max() / np.linalg.norm(theirs, axis=1).max()


@pytest.mark.parametrize(
    ("name", "gravity", "share"),
    [
        ("solid", {"tides": "iers"}, 2e-3),  # Orekit has 60 smaller waves too
        ("ocean", {"ocean_tides": True}, 1e-3),
        ("pole", {"pole_tide": True}, 0.05),
    ],
)
def test_tides(x64, monkeypatch, name, gravity, share):
    monkeypatch.setattr(waves, "_SECULAR_X", (0.023513, 0.0076141))  # Orekit's mean pole, of 2010
    monkeypatch.setattr(waves, "_SECULAR_Y", (0.358891, -0.0006287))
    assert worst_share(last_force("low", gravity), OREKIT[name]) < share


@pytest.mark.parametrize("orbit", ["low", "high"])
def test_albedo_and_infrared(x64, orbit):
    """Our 24 rays and soft twilight, against Orekit's thousands of elements."""
    ours = last_force(orbit, radiation=UNIT_SPHERE | {"albedo": True})
    assert worst_share(ours, OREKIT[f"albedo_{orbit}"]) < 0.03


def test_ecom(x64):
    steady = last_force("high", radiation=UNIT_SPHERE)
    ours = last_force("high", radiation=UNIT_SPHERE | {"ecom": OREKIT["ecom_shares"]})
    assert worst_share(ours / np.linalg.norm(steady, axis=1)[:, None], OREKIT["ecom"]) < 1e-3


def test_ocean_loading():
    """Orekit interpolates 331 smaller waves from these 11."""
    ours = displacement.ocean_loading(STATION.place_m(), np.array(OREKIT["blq"]), ORIGIN, T_S)
    assert np.abs(ours - OREKIT["loading"]).max() < 0.002 < np.abs(ours).max() / 5


def test_orientation_within_a_day(monkeypatch):
    def celestial():
        return STATION.place_m() @ frames.from_gcrf("ITRF", ORIGIN, T_S)

    monkeypatch.setattr(iers, "curvature", lambda mjd: 0.0)  # Orekit has it in both its frames
    tidal = celestial()
    monkeypatch.setattr(rotation, "within_a_day", lambda origin, t_s: np.zeros((3, len(t_s))))
    assert np.abs(tidal - celestial() - OREKIT["within_a_day"]).max() < 0.0015


def read(kind, t_s, state, **keys):
    problem = bo.Problem(
        origin=ORIGIN,
        vehicles={"sat": bo.Vehicle(epoch=t_s, state=state)},
        observers={"site": bo.Observer(station=STATION)},
        tracks=[
            bo.Track(
                vehicle="sat", observer="site", kind=kind, times=[t_s], light_time=False, **keys
            )
        ],
    )
    layout = Layout(problem)
    return exact_readings(layout, layout.medians())["site_sat"][0]


def test_rates_of_azimuth_and_elevation():
    ours = [read("az_el_rate", t_s, OREKIT["high"], refraction=False) for t_s in T_S]
    np.testing.assert_allclose(ours, np.array(OREKIT["elevation_and_rates"])[:, 1:], rtol=1e-5)


@pytest.mark.parametrize(("elevation", "mapping"), OREKIT["ionosphere_mapping"])
def test_ionosphere(x64, elevation, mapping):
    """One TECU overhead delays GPS's first code by 0.162 m."""
    from bayesorb.sensors.ionosphere import ThinShell
    from bayesorb.sensors.measurement import States

    ground = np.array([[6371e3], [0.0], [0.0]])
    above = ground + 2e7 * np.array([[np.sin(elevation)], [np.cos(elevation)], [0.0]])
    ends = (States(np.zeros(1), place, 0 * place) for place in (ground, above))
    delay_m = ThinShell(1e16, 1575.42e6, 1.0).delay_m(*ends)
    assert delay_m == pytest.approx(0.16237 * mapping, rel=1e-3)
