"""The air's density under a record of space weather, where that is spoilt, ends or is withheld."""

from dataclasses import replace

import numpy as np
import pymsis
import pytest

import bayesorb as bo
from bayesorb.reference import space_weather, thermosphere
from bayesorb.reference.time_scales import calendar_day

FIRST = calendar_day(2020, 5, 1)


def row(day, flux="150.0", mean="130.0", ap="7"):
    """A row of CelesTrak's table for a day of May 2020."""
    aps = (9 * ap.rjust(4)).ljust(66)
    return f"2020 05 {day:02}".ljust(46) + aps + flux.rjust(6) + mean.rjust(6)


def record(*lines):
    return space_weather.from_rows(space_weather.text_rows(lines))


def density(weather, mjd):
    place = np.zeros((2, len(mjd)))
    return thermosphere.density(mjd, *place, 400e3 + 0 * mjd, thermosphere.activity(weather, mjd))


@pytest.mark.parametrize("date", [(2005, 9, 9), (2006, 12, 6), (2011, 3, 7), (2024, 7, 30)])
def test_a_radio_burst_does_not_heat_the_air(date):
    weather, noon_after = space_weather.installed(), np.array([calendar_day(*date) + 1.5])
    flux, mean, _ = thermosphere.activity(weather, noon_after)
    assert flux == pytest.approx(mean, rel=0.02)
    assert 1e-12 < density(weather, noon_after)[0] < 1.5e-11  # its range at 400 km by day
    (warning,) = thermosphere.assumptions(weather, noon_after[0], noon_after[0])
    assert "{}-{:02}-{:02} was spoilt".format(*date) in warning
    assert not thermosphere.assumptions(weather, noon_after[0] + 1, noon_after[0] + 5)


@pytest.mark.parametrize(
    ("spoilt", "used"),
    [
        ({"flux": "0.0"}, [130, 130, 7, 7]),
        ({"flux": ""}, [130, 130, 7, 7]),
        ({"flux": "401.0"}, [130, 130, 7, 7]),
        ({"mean": "-1.0"}, [150, 140, 7, 7]),
        ({"ap": "-1"}, [150, 130, 12, 12]),
    ],
)
def test_an_impossible_index_is_replaced(spoilt, used):
    weather = record(row(1, **spoilt), row(2, **spoilt), "END OBSERVED")
    flux, mean, ap = thermosphere.activity(weather, np.array([FIRST + 1.5]))
    assert [*flux, *mean, *ap[0, :2]] == pytest.approx(used)


def test_a_density_that_is_no_number_is_refused_by_date(monkeypatch):
    monkeypatch.setattr(pymsis, "calculate", lambda *given, **keys: np.array([[1e-12], [np.nan]]))
    with pytest.raises(bo.InputError, match=r"no density .* 2020-05-02"):
        density(space_weather.installed(), FIRST + np.arange(2.0))


def test_a_forecast_does_not_pass_as_the_record():
    weather = record(row(1), row(2), "END OBSERVED", row(3), row(4), row(30, ap=""))
    assert thermosphere.assumptions(weather, FIRST, FIRST + 1.9) == []
    (warning,) = thermosphere.assumptions(weather, FIRST, FIRST + 3)
    assert "forecast of space weather from 2020-05-03" in warning
    assert "long-range forecast" in thermosphere.assumptions(weather, FIRST, FIRST + 9)[0]


def test_a_forecast_is_kept_only_once_it_was_issued():
    weather = record(row(1), row(2), "END OBSERVED", row(3, flux="99.0"), row(4, flux="99.0"))
    assert space_weather.known(weather, FIRST + 2.2) is weather
    earlier = space_weather.known(weather, FIRST + 1.5)
    assert earlier.flux[:4] == pytest.approx(150)
    assert "persistence" in thermosphere.assumptions(earlier, FIRST, FIRST + 2)[0]
    with pytest.raises(bo.InputError, match="begins on 2020-05-01"):
        space_weather.known(weather, FIRST + 0.5)  # its first F10.7 was read at 20:00


def test_nothing_later_than_the_date_is_known():
    whole, now = space_weather.installed(), calendar_day(2024, 5, 10) + 0.55
    later = whole.days >= calendar_day(2024, 5, 10)
    other = replace(
        whole,
        flux=whole.flux + 50 * later,
        mean_flux=whole.mean_flux + 20 * (whole.days + 40 >= calendar_day(2024, 5, 10)),
        daily_ap=whole.daily_ap + 30 * later,
        ap=whole.ap + 30 * (whole.days[:, None] + np.arange(1, 9) / 8 > now),
    )
    mjd = now + np.arange(-50, 50, 0.1)
    ours, theirs = (thermosphere.activity(space_weather.known(x, now), mjd) for x in (whole, other))
    np.testing.assert_array_equal(np.column_stack(ours), np.column_stack(theirs))
    # The past stays as it was measured, and the great storm of that evening is not foreseen.
    flux, _, ap = thermosphere.activity(whole, mjd)
    np.testing.assert_allclose(ours[0][mjd < now], flux[mjd < now])
    np.testing.assert_allclose(ours[2][mjd < now - 0.2, 1:], ap[mjd < now - 0.2, 1:], atol=1e-6)
    assert ours[2][mjd > now, 1].max() < 20 < 300 < ap[:, 1].max()
