"""The rough sizes of omitted forces, against the real field and the forces' exact forms."""

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.model.errors.omitted_forces import (
    DRAG,
    GRAVITY,
    SUNLIGHT,
    THIRD_BODIES,
    TIDES,
    changing_gravity,
    finer_gravity,
    omitted_forces,
)
from bayesorb.reference.geopotential import egm2008

GM, RADIUS_M, AU_M = 3.986004418e14, 6378137.0, 1.495978707e11
MOON, SUN = (4.9028e12, 3.844e8), (1.32712e20, AU_M)  # GM, and distance from the Earth
LOW_M = RADIUS_M + 400e3


def omitted(distance_m, vehicle=None, year=2020, **gravity):
    """On a circular orbit."""
    track = bo.Track(vehicle="v", kind="position", times=[f"{year}-01-01", f"{year}-01-02"])
    problem = bo.Problem(gravity=gravity, vehicles={"v": vehicle or {}}, tracks=[track])
    speed = np.sqrt(problem.gravity.gm / distance_m)
    return omitted_forces(problem, "v", np.array([distance_m, 0, 0, 0, speed, 0]))


def within(factor, found, expected):
    return expected / factor < found < expected * factor


@pytest.mark.parametrize("height_m", [400e3, 6000e3, 20200e3])
@pytest.mark.parametrize("degree", [0, 2, 8, 20, 50])
def test_finer_gravity_is_within_a_factor_of_the_rest_of_egm2008(degree, height_m):
    field, distance_m = egm2008(100), RADIUS_M + height_m
    n = np.arange(max(degree + 1, 2), 101)
    power = np.sum(field.c**2 + field.s**2, axis=1)[n] * (RADIUS_M / distance_m) ** (2 * n)
    radial, horizontal = (n + 1) ** 2 * power, n * (n + 1) * power  # mean squares over the sphere
    rms = GM / distance_m**2 * np.sqrt(np.sum(radial + horizontal))
    changes = changing_gravity(bo.Gravity(degree=degree), distance_m)
    assert within(2, finer := finer_gravity(bo.Gravity(degree=degree), distance_m), rms)
    assert omitted(distance_m, degree=degree)[GRAVITY] == pytest.approx(finer + changes)


def test_a_stated_j2_is_not_omitted():
    assert omitted(LOW_M, j2=1.08263e-3)[GRAVITY] < omitted(LOW_M, degree=0)[GRAVITY] / 30


@pytest.mark.parametrize(
    ("modelled", "left_out"), [([], [MOON, SUN]), (["sun"], [MOON]), (["moon"], [SUN])]
)
def test_third_bodies_that_are_left_out_pull_as_at_quadrature(modelled, left_out):
    r = np.array([LOW_M, 0.0])

    def pull(gm, away_m):
        body = np.array([0.0, away_m])
        return np.linalg.norm(gm * ((body - r) / np.linalg.norm(body - r) ** 3 - body / away_m**3))

    expected = sum(pull(*body) for body in left_out)
    assert omitted(LOW_M, third_bodies=modelled)[THIRD_BODIES] == pytest.approx(expected, rel=0.01)


def test_at_the_moon_the_earth_is_the_third_body_and_there_is_no_air():
    found = omitted(1.85e6, body="moon", third_bodies=["sun"])
    assert found[THIRD_BODIES] == pytest.approx(GM * 1.85e6 / MOON[1] ** 3, rel=0.01)
    assert found.keys() == {GRAVITY, THIRD_BODIES, SUNLIGHT}


def test_forces_in_low_orbit_have_their_familiar_sizes():
    found = omitted(LOW_M)
    assert found[THIRD_BODIES] == 0
    assert found[SUNLIGHT] == pytest.approx(4.56e-6 * 0.01, rel=0.01)  # N/m², on 0.01 m²/kg
    assert within(2, found[DRAG], 0.5 * 2.2 * 3e-12 * 7670**2 * 0.01)
    assert within(2, found[TIDES], 3e-7)


def test_a_tenth_of_a_modelled_force_is_left_over():
    vehicle = {"mass": 100.0, "drag": {"area": 1.0}, "radiation": {"area": 1.0}}
    bare, modelled = omitted(LOW_M), omitted(LOW_M, vehicle, tides=True)
    for cause in (SUNLIGHT, TIDES):
        assert modelled[cause] / bare[cause] == pytest.approx(0.1)


@pytest.mark.parametrize(("year", "kg_m3"), [(2020, 7e-13), (2002, 8e-12)])
def test_what_modelled_drag_leaves_over_follows_the_suns_cycle(year, kg_m3):
    """The densities are the usual ones at 400 km, at a deep minimum and a high maximum."""
    found = omitted(LOW_M, {"drag": {}}, year)[DRAG]
    assert within(1.6, found, 0.1 * kg_m3 * 7670**2 * 0.01)


def test_drag_falls_with_height_to_nothing():
    drags = [omitted(RADIUS_M + km * 1e3)[DRAG] for km in (150, 250, 500, 1000, 2000, 4000)]
    assert np.all(np.diff(drags) < 0)
    assert drags[-1] == 0


def test_a_state_underground_counts_as_on_the_surface():
    assert omitted(RADIUS_M / 2)[GRAVITY] == omitted(RADIUS_M)[GRAVITY]


def test_about_the_sun_sunlight_falls_as_the_square_and_jupiter_matters():
    near, far = omitted(AU_M, body="sun"), omitted(3 * AU_M, body="sun")
    assert near[SUNLIGHT] / far[SUNLIGHT] == pytest.approx(9)
    jupiter = 1.267e17 * (1 / (4.2 * AU_M) ** 2 - 1 / (5.2 * AU_M) ** 2)
    assert within(2, omitted(AU_M, body="sun", third_bodies=[])[THIRD_BODIES], jupiter)
    assert near[THIRD_BODIES] < jupiter / 1e3


def test_a_transfer_orbit_meets_the_air_wherever_its_epoch_is():
    track = bo.Track(vehicle="v", kind="position", times=["2020-01-01", "2020-01-02"])
    problem = bo.Problem(vehicles={"v": {}}, tracks=[track])
    ends_m = np.array([RADIUS_M + 200e3, 42164e3])
    speeds = np.sqrt(GM * (2 / ends_m - 1 / ends_m.mean()))
    low, high = (
        omitted_forces(problem, "v", np.array([r, 0, 0, 0, v, 0]))
        for r, v in zip(ends_m, speeds, strict=True)
    )
    assert high == pytest.approx(low, rel=1e-3)
    # About 200 s of a period of 38,000 s are spent within a scale height of perigee.
    assert within(3, high[DRAG], 3e-10 * speeds[0] ** 2 * 0.01 * 200 / 38e3)
