import erfa
import numpy as np
import pytest

import bayesorb as bo
from bayesorb.reference.observatories import observatory_m
from tests.formats.astrometry.samples import ARCSEC, Loaded, covariances_arcsec, psv, record, row

STATED = {"rmsRA": 0.2, "rmsDec": 0.2}


def moving(arcsec_s, dec=60.0, ra=359.99, **fields):
    """To the north-east, across 0 hours."""
    t_s = np.arange(3) * 60
    steps = t_s * arcsec_s / np.sqrt(2) / 3600
    ras = (ra + steps / np.cos(np.radians(dec + steps / 2))) % 360
    return [row(*own, **fields) for own in zip(t_s, ras, dec + steps, strict=True)]


def test_a_random_error_of_time_lies_along_the_motion(tmp_path):
    found = Loaded(tmp_path, psv(*moving(4.2, 0, **STATED, rmsCorr=0.95, rmsTime=2, uncTime=10)))
    variances, axes = np.linalg.eigh(covariances_arcsec(found.tracks[0]))
    expected = [0.2 * np.sqrt(0.05), np.hypot(8.4, 0.2 * np.sqrt(1.95))]
    np.testing.assert_allclose(np.sqrt(variances), [expected] * 3, rtol=1e-3)
    np.testing.assert_allclose(axes[:, 0, 1] / axes[:, 1, 1], 1, rtol=2e-3)
    assert found.observers["568"]["bias"]["d_time"] == bo.Normal(0, 10)
    assert not found.cautions


def test_a_stated_ellipse_alone_is_kept_as_it_is(tmp_path):
    (track,) = Loaded(tmp_path, psv(*moving(4.2, rmsRA=0.1, rmsDec=0.4, rmsCorr=-0.6))).tracks
    np.testing.assert_allclose(covariances_arcsec(track), [[[0.01, -0.024], [-0.024, 0.16]]] * 3)
    assert "correlation" not in Loaded(tmp_path, psv(*moving(4.2, **STATED))).tracks[0].extras


@pytest.mark.parametrize(
    ("arcsec_s", "stated", "sd_s"),
    [
        (0.01, ["", "", ""], None),
        (4.2, ["", "", ""], 1),
        (4.2, [0.1, 0.2, 0.1], 0.2),
        (4.2, [0.1, "", 0.1], 1),
        (4.2, [0, 0, 0], None),
        (0.01, ["", 60, ""], 60),
    ],
)
def test_the_prior_of_a_clock(tmp_path, arcsec_s, stated, sd_s):
    rows = [one | {"uncTime": own} for one, own in zip(moving(arcsec_s), stated, strict=True)]
    bias = Loaded(tmp_path, psv(*rows)).observers["568"]["bias"]
    assert bias.get("d_time") == (sd_s and bo.Normal(0, sd_s))


def test_rounding_is_a_floor_in_both_formats(tmp_path):
    floors = np.array([90 * np.cos(np.radians(60)), 60]) / np.sqrt(12)
    fine = record(day="11.25000", place="08 00 00.00 +60 00 00.0")
    for text in (
        fine + record(place="08 00.0     +60 00"),
        psv(row(86400, dec=60), row(dec=60, precTime=10, precRA=6, precDec=60)),
    ):
        usual, coarse = Loaded(tmp_path, text).tracks
        assert (usual.name, usual.extras, coarse.name) == ("568", {}, "568 coarse")
        np.testing.assert_allclose(coarse.row_sigmas / ARCSEC, [np.hypot(floors, 0.3)], rtol=1e-3)
    (track,) = Loaded(tmp_path, psv(row(dec=60, rmsRA=20, rmsDec=1, precRA=6, precDec=60))).tracks
    np.testing.assert_allclose(track.row_sigmas / ARCSEC, [[20, floors[1]]])


@pytest.mark.parametrize(("fields", "sd_s"), [({"precTime": 100}, 2.494), ({"rmsTime": 3}, 3)])
def test_a_rough_time_widens_a_row_that_states_no_uncertainty(tmp_path, fields, sd_s):
    (track,) = Loaded(tmp_path, psv(*moving(4.2, **fields))).tracks
    sds = np.sqrt(np.linalg.eigvalsh(covariances_arcsec(track)))
    np.testing.assert_allclose(sds, [[0.3, np.hypot(4.2 * sd_s, 0.3)]] * 3, rtol=2e-3)


def seen_deg(code, t_s):
    """A body that passes at 600,000 km and 7 km/s, with the Earth turned by ERFA."""
    dates = 2460319.5, 0.25 + t_s / 86400
    site_m = erfa.c2t06a(*dates, *dates, 0, 0).T @ observatory_m(code)
    line_m = np.array([-3e8, 5e8, 1e8]) + np.array([5e3, 2e3, 4.5e3]) * t_s - site_m
    ra, dec = np.degrees(erfa.c2s(line_m))
    return np.array([ra % 360, dec])


def test_single_rows_of_far_apart_sites_give_the_rate_despite_their_parallax(tmp_path):
    sites = {"568": 0, "309": 300, "691": 700, "413": 900, "950": 1400}
    rows = [row(t, *seen_deg(k, t), stn=k, **STATED, rmsTime=10) for k, t in sites.items()]
    found = Loaded(tmp_path, psv(*rows))
    for track, (code, t_s) in zip(found.tracks, sites.items(), strict=True):
        trail = 3600 * (seen_deg(code, t_s + 5) - seen_deg(code, t_s - 5))
        trail[0] *= np.cos(track.values[0, 1])
        variances, axes = np.linalg.eigh(covariances_arcsec(track)[0])
        assert np.sqrt(variances[1]) == pytest.approx(np.linalg.norm(trail), rel=0.03)
        assert abs(axes[:, 1] @ trail) == pytest.approx(np.linalg.norm(trail), rel=1e-3)
        assert "d_time" in found.observers[code]["bias"]
    assert not found.cautions


def test_a_row_with_no_neighbour_takes_a_typical_rate_and_says_so(tmp_path):
    lone = row(3e7, stn="703", **STATED, rmsTime=5)
    found = Loaded(tmp_path, psv(*moving(2.0), lone))
    np.testing.assert_allclose(covariances_arcsec(found.tracks[1]), [100.04 * np.eye(2)], rtol=0.01)
    assert "line 5 is uncertain" in found.cautions
    assert "line 2 is uncertain" in Loaded(tmp_path, psv(lone)).cautions


def test_an_uncertainty_in_degrees_is_set_aside(tmp_path):
    found = Loaded(tmp_path, psv(*moving(0.01, rmsRA=5e-5, rmsDec=5e-5)))
    (track,) = found.tracks
    assert "sigma_ra" not in track.extras
    assert track.sigma.at(0.0) == pytest.approx(0.3 * ARCSEC)
    assert "and 2 more" in found.cautions and "degrees" in found.cautions
