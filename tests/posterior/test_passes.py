"""Passes, against sampling every second with ERFA's angles, and against SGP4 with Astropy."""

from dataclasses import fields, replace
from pathlib import Path

import erfa
import numpy as np
import pandas as pd
import pytest

import bayesorb as bo
from bayesorb.posterior.record import Record
from bayesorb.results import Posterior, record_of

RUN = Path(__file__).parents[1] / "released/format1/radar_pass"
GM, SPIN = 3.986004415e14, 7.292115e-5
SITE = (48.0, 11.0, 600.0)
TLE = (
    "1 99999U 24001A   24122.00000000  .00000000  00000-0  00000-0 0  9993",
    "2 99999  51.6000 120.0000 0005000  30.0000  10.0000 15.50000000    13",
)


@pytest.fixture(scope="module")
def stored():
    return bo.open_run(RUN)


class Circles(Record):
    """Each draw is a circular orbit about an Earth that turns evenly."""

    def states(self, body, times_s, frame=None):
        radius, inc, node, phase = (self.draws[k].reshape(-1, 1) for k in ("r", "i", "o", "u"))

        def place(t_s):
            u = phase + np.sqrt(GM / radius**3) * t_s
            turn = np.exp(1j * (node - SPIN * t_s * (frame == "ITRF")))
            flat = turn * (np.cos(u) + 1j * np.sin(u) * np.cos(inc))
            return radius[..., None] * np.stack([flat.real, flat.imag, np.sin(u) * np.sin(inc)], -1)

        return np.concatenate([place(times_s), place(times_s + 0.5) - place(times_s - 0.5)], -1)


def circles(stored, r=7e6, i=1.0, o=0.0, u=0.0, mode=0):
    *columns, modes = np.broadcast_arrays(*map(np.atleast_2d, (r, i, o, u, mode)))
    keys = {one.name: getattr(record_of(stored), one.name) for one in fields(Record)}
    keys |= {"draws": dict(zip("riou", columns, strict=True)), "statistics": {"mode": modes}}
    return Posterior(Circles(**keys))


def sampled(posterior, t_s):
    """Azimuths and elevations (draws, times) in degrees."""
    latitude, longitude = np.radians(SITE[:2])
    line = posterior.states(None, t_s, "ITRF")[..., :3] - erfa.gd2gc(
        1, longitude, latitude, SITE[2]
    )
    around, declination = erfa.c2s(line)
    return np.degrees(erfa.hd2ae(longitude - around, declination, latitude))


def test_times_pointing_and_their_spread_are_those_of_the_draws(stored):
    posterior = circles(stored, u=np.random.default_rng(0).normal(0, 0.01, 40))
    t_s = np.arange(0, 9000.0)
    azimuth, elevation = sampled(posterior, t_s)
    table = posterior.passes(observer=SITE, span=(0, 9000), min_elevation_deg=5)
    changes = np.diff((elevation > 5) * 1, axis=1)
    assert len(table) == 2
    for event, sign in (("rise", 1), ("set", -1)):
        times = np.nonzero(changes == sign)[1].reshape(40, 2) + 0.5
        assert table[f"{event}_t_s"].to_numpy() == pytest.approx(times.mean(axis=0), abs=0.2)
        assert table[f"sd_{event}_s"].to_numpy() == pytest.approx(times.std(axis=0), abs=0.2)
    first, early = table.iloc[0], elevation[:, :4000]
    assert first.culmination_t_s == pytest.approx(early.argmax(axis=1).mean(), abs=0.2)
    assert first.culmination_elevation_deg == pytest.approx(early.max(axis=1).mean(), abs=0.01)
    then = np.radians(sampled(posterior, [first.rise_t_s])[..., 0])
    apart = erfa.seps(*np.radians([first.rise_azimuth_deg, first.rise_elevation_deg]), *then)
    assert first.rise_r95_deg == pytest.approx(np.degrees(np.quantile(apart, 0.95)), rel=0.01)
    assert first.rise_azimuth_deg == pytest.approx(
        azimuth[:, round(first.rise_t_s)].mean(), abs=0.2
    )


def test_a_pass_that_only_some_draws_have_is_one_row_with_their_share(stored):
    posterior = circles(stored, o=np.linspace(-0.002, 0.002, 20), u=np.linspace(-0.1, 0.1, 20))
    highest = np.sort(sampled(posterior, np.arange(0, 4000.0))[1].max(axis=1))
    limit = highest[-7:-5].mean()  # these passes last seconds, and do not overlap
    table = posterior.passes(observer=SITE, span=(0, 4000), min_elevation_deg=limit)
    assert list(table.probability) == [pytest.approx(6 / 20)]


def test_modes_have_their_own_rows(stored):
    table = circles(stored, u=[0, 0, 0, 0.2], mode=[0, 0, 0, 1]).passes(None, SITE, (0, 4000))
    assert list(zip(table["mode"], table.probability, strict=True)) == [(1, 0.25), (0, 0.75)]
    assert table.sd_rise_s.max() < 1e-6


def test_the_ends_of_the_span_cut_a_pass(stored):
    posterior = circles(stored)
    whole = posterior.passes(None, SITE, (0, 4000)).iloc[0]
    middle_s = whole.culmination_t_s + 30
    before, after = (
        posterior.passes(None, SITE, s).iloc[0] for s in ((0, middle_s), (middle_s, 4e3))
    )
    assert (whole.cut, before.cut, after.cut) == ("", "end", "start")
    assert before.set_t_s == after.rise_t_s == after.culmination_t_s == middle_s
    assert (before.rise_t_s, after.set_t_s) == pytest.approx(
        (whole.rise_t_s, whole.set_t_s), abs=0.01
    )


def test_a_stationary_satellite_never_sets_or_never_rises(stored):
    radius = (GM / SPIN**2) ** (1 / 3)
    near, far = (circles(stored, radius, 0.02, u=u).passes(None, SITE) for u in ([0, 0.01], 3.0))
    assert (list(near.cut), list(near.probability)) == (["both"], [1.0])
    assert near.set_t_s[0] - near.rise_t_s[0] == pytest.approx(86400)
    assert far.empty and list(far) == list(near)


def test_a_mask_cuts_a_pass_in_two(stored):
    posterior, t_s = circles(stored, o=0.15, u=[0, 0.001]), np.arange(0, 4000.0)
    azimuth, elevation = sampled(posterior, t_s)
    tower = azimuth[0, np.argmax(elevation[0] > 0.8 * elevation.max())]
    rows = [((tower + x) % 360, y) for x, y in ((-3, 2), (-2, 80), (2, 80), (3, 2))]
    station = bo.Station(latitude="48 deg", longitude="11 deg", height=600)
    observer = bo.Observer(station=station, mask=np.radians(rows))
    table = posterior.passes(None, observer, (0, 4000))
    seen = elevation > np.interp(azimuth, *np.transpose(rows), period=360)
    changes = np.nonzero(np.diff(seen * 1))[1].reshape(2, 4).mean(axis=0) + 0.5
    assert table[["rise_t_s", "set_t_s"]].to_numpy().ravel() == pytest.approx(changes, abs=0.5)
    assert table.culmination_t_s[0] == table.set_t_s[0]


def test_an_element_set_agrees_with_astropy(stored):
    from astropy import coordinates, time, units
    from astropy.utils import iers
    from sgp4.api import Satrec

    known = stored.problem.replace(vehicles={"satellite": {"ephemeris": {"tle": TLE}}})
    table = Posterior(replace(record_of(stored), problem=known)).passes(None, SITE, (0, 86400), 10)
    dates = time.Time([*table.rise_time, *table.set_time])
    r_km = Satrec.twoline2rv(*TLE).sgp4_array(dates.jd1, dates.jd2)[1]
    site = coordinates.EarthLocation.from_geodetic(SITE[1], SITE[0], SITE[2])
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        teme = coordinates.TEME(
            coordinates.CartesianRepresentation(r_km.T * units.km), obstime=dates
        )
        fixed, sun = (
            one.transform_to(coordinates.ITRS(obstime=dates)).cartesian
            for one in (teme, coordinates.get_sun(dates))
        )
        line = coordinates.ITRS(fixed - site.get_itrs().cartesian, obstime=dates, location=site)
        seen = line.transform_to(coordinates.AltAz(obstime=dates, location=site))
    assert seen.alt.deg == pytest.approx(10, abs=0.005)  # which a low pass climbs in 0.1 s
    assert seen.az.deg == pytest.approx([*table.rise_azimuth_deg, *table.set_azimuth_deg], abs=0.01)
    towards = sun / sun.norm()
    shaded = (fixed.dot(towards) < 0) & (fixed.cross(towards).norm() < 6378 * units.km)
    assert [*table.rise_sunlit, *table.set_sunlit] == list(~shaded)
    assert 0 < shaded.sum() < len(shaded)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"observer": "rader"}, "did you mean 'radar'"),
        ({"observer": "500"}, "need a horizon"),
        ({"observer": "48,east"}, "is no place"),
        ({"observer": (120, 11)}, "is no place"),
        ({"observer": 5}, "is no place"),
        ({"span": (5, 1)}, "the earlier first"),
        ({"min_elevation_deg": 95}, "no least elevation"),
    ],
)
def test_bad_input_is_refused(stored, keys, words):
    with pytest.raises(bo.InputError, match=words):
        stored.passes(**keys)


def test_the_command_prints_and_writes_the_same_passes(stored, command, tmp_path):
    span = "2024-05-01T01:55:00/2024-05-01T04:00:00"
    _, printed, remarks = command("passes", RUN, "--span", span)
    assert "has 2 passes" in printed and "in view" in printed and "SIMULATED" in remarks
    command("passes", RUN, "--span", span, "--out", tmp_path / "passes.csv")
    written = pd.read_csv(tmp_path / "passes.csv")
    assert all(date in printed for date in written.set_time)
    assert command("passes", RUN, "--span", "tomorrow")[0] == 2


def test_only_sunlit_passes_under_a_dark_sky_are_visible(command, tmp_path):
    found = {}
    for flags in ((), ("--visible",)):
        span = "--span", "2024-05-01T00:00:00/2024-05-02T12:00:00"
        command("passes", RUN, *span, *flags, "--out", tmp_path / "passes.csv")
        found[flags] = pd.read_csv(tmp_path / "passes.csv")
    every, visible = found.values()
    assert 0 < len(visible) < len(every)
    assert visible.dark.all() and visible.filter(like="sunlit").max(axis=1).all()
