import erfa
import numpy as np

from bayesorb.sensors.visibility import (
    azimuth_elevation,
    in_the_sky,
    mask_elevation,
    sunlit,
    visible,
)


def towards(origin, degrees, distance):
    """Positions at angles from the -x direction."""
    angle = np.radians(degrees)
    return origin + distance * np.column_stack([-np.cos(angle), np.sin(angle), 0 * angle])


def test_the_limb_and_the_field_of_view():
    # From two radii, the limb is 30 degrees from the nadir.
    observer = np.tile([2.0, 0, 0], (4, 1))
    far, near = (towards(observer, [29, 31, 39, 41], distance) for distance in (10, 0.5))
    assert visible(observer, far, 1.0, np.radians(40)).tolist() == [False, True, True, False]
    assert visible(observer, near, 1.0, np.radians(40)).tolist() == [True, True, True, False]


def test_the_elevation_mask():
    station = np.tile([-1.0, 0, 0], (2, 1))
    vehicle = towards(station, [79, 81], 3)
    assert in_the_sky(station, vehicle, np.radians(80)).tolist() == [True, False]


def test_azimuth_and_elevation_are_erfas():
    longitude, latitude = np.radians([-120, 47])
    hour_angles, declinations = np.radians([[-60, 10, 100], [20, -50, 75]])
    here_m = erfa.gd2gc(1, longitude, latitude, 900.0)
    targets_m = here_m + 4e5 * erfa.s2c(longitude - hour_angles, declinations)
    expected = erfa.hd2ae(hour_angles, declinations, latitude)
    np.testing.assert_allclose(azimuth_elevation(here_m, targets_m), expected, atol=1e-12)


def test_a_mask_joins_its_rows_across_north():
    mask, azimuths = np.radians([[10, 4], [180, 21], [350, 2]]), np.radians([0, 95, 355])
    np.testing.assert_allclose(np.degrees(mask_elevation(mask, azimuths)), [3, 12.5, 2.5])


def test_the_shadow_is_behind_the_body():
    vehicles_m = np.array([[-7e6, 6.3e6, 0], [-7e6, 6.5e6, 0], [7e6, 0, 0]])
    assert sunlit(vehicles_m, np.tile([1.5e11, 0, 0], (3, 1)), 6.4e6).tolist() == [
        False,
        True,
        True,
    ]
