"""A user's record of space weather, and a problem as of a date."""

import numpy as np
import pymsis
import pytest
from pymsis import utils

import bayesorb as bo
from bayesorb.formats.celestrak import read_space_weather
from bayesorb.reference import thermosphere
from bayesorb.reference.package_data import data_file
from bayesorb.reference.time_scales import calendar_day

HEADINGS = (
    "DATE,BSRN,ND,KP1,KP2,KP3,KP4,KP5,KP6,KP7,KP8,KP_SUM,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,AP_AVG,"
    "CP,C9,ISN,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81,F10.7_OBS_LAST81,"
    "F10.7_ADJ_CENTER81,F10.7_ADJ_LAST81"
)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """April and May 2024 in both layouts, with the last ten days marked as forecast."""
    text = data_file("astrojax", "data/space_weather/sw19571001.txt").read_text()
    rows = [line for line in text.splitlines() if line.startswith(("2024 04", "2024 05"))]
    folder, lines = tmp_path_factory.mktemp("weather"), [HEADINGS]
    (folder / "sw.txt").write_text(
        "\n".join(["BEGIN OBSERVED", *rows[:-10], "END OBSERVED", *rows[-10:]])
    )
    for number, cells in enumerate(map(str.split, rows)):
        adjusted, _, *adjusted_means, flux, centred, last = cells[26:]
        kind = "OBS" if number < len(rows) - 10 else "PRD"
        own = [flux, adjusted, kind, centred, last, *adjusted_means]
        lines.append(",".join(["-".join(cells[:3]), *cells[3:26], *own]))
    (folder / "sw.csv").write_text("\n".join(lines) + "\n")
    return folder


def model(**keys):
    track = {"vehicle": "sat", "kind": "position", "times": [0.0, 60.0]}
    vehicles = {"sat": {"drag": "estimated"}}
    return {"origin": "2024-05-09T00:00:00", "vehicles": vehicles, "tracks": [track], **keys}


@pytest.mark.parametrize("name", ["sw.txt", "sw.csv"])
def test_a_storm_is_as_pymsis_has_it(files, monkeypatch, name):
    monkeypatch.setattr(utils, "_SPACE_WEATHER", utils._SpaceWeatherState(files / "sw.csv"))
    hours = np.arange(1.5, 96, 3)  # the middles of the ap's intervals
    dates = np.datetime64("2024-05-09") + (60 * hours).astype("timedelta64[m]")
    weather, mjd = read_space_weather(files / name), calendar_day(2024, 5, 9) + hours / 24
    assert weather.last_measured == "2024-05-21"

    indices, zero = thermosphere.activity(weather, mjd), 0 * hours
    np.testing.assert_allclose(indices[2][:, 1:], utils.get_f107_ap(dates)[2][:, 1:], atol=1e-6)
    place, fluxes = (zero, zero, zero + 450), indices[:2]  # we interpolate F10.7; pymsis steps
    theirs = pymsis.calculate(dates, *place, *fluxes, version=0, geomagnetic_activity=-1)
    ours = thermosphere.density(mjd, zero, zero, zero + 450e3, indices)
    np.testing.assert_allclose(ours, theirs[:, 0], rtol=1e-4)
    np.testing.assert_allclose(fluxes, utils.get_f107_ap(dates)[:2], rtol=0.06)


def test_the_key_may_stand_in_either_place_and_is_saved(files, tmp_path):
    top = bo.load(model(space_weather="sw.txt", as_of="2024-05-09T12:00:00"), data=files)
    under = bo.load(model(gravity={"space_weather": "sw.csv"}), data=files)
    bo.save_model(top, tmp_path / "saved")
    saved, under = bo.load(tmp_path / "saved"), bo.vary(under, as_of="2024-05-09T12:00:00")
    assert saved.as_of == top.as_of == under.as_of
    for other in (saved.weather(), under.weather()):
        for key, column in vars(top.weather()).items():
            np.testing.assert_array_equal(getattr(other, key), column)
    with pytest.raises(bo.InputError, match="both at the top and under"):
        bo.load(model(space_weather="sw.txt", gravity={"space_weather": "sw.csv"}), data=files)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("sw.csv", "AP_AVG", "AP", "neither BEGIN OBSERVED nor a column AP_AVG"),
        ("sw.csv", "2024-04-03", "2024-04-04", "line 4: 2024-04-04 follows 2024-04-02"),
        ("sw.csv", "2024-04-03", "April", "line 4: its date or an index cannot be read"),
        ("sw.csv", "2024-04-03", "2024-04-03,", "line 4: it has 32 cells"),
        ("sw.csv", ",OBS,", ",PRD,", "no observed day"),
        ("sw.csv", ",PRD,", ",GUESS,", "line 53: F10.7_DATA_TYPE is 'GUESS'"),
        ("sw.txt", "END OBSERVED", "", "cut short"),
    ],
)
def test_a_damaged_file_is_refused(files, tmp_path, name, old, new, message):
    (tmp_path / name).write_text((files / name).read_text().replace(old, new))
    with pytest.raises(bo.InputError, match=f"space_weather: .*{name}.*{message}"):
        bo.load(model(space_weather=name), data=tmp_path)


def test_a_date_needs_a_calendar_and_a_record(files):
    undated = model(as_of="2024-05-09", vehicles={"sat": {}})
    del undated["origin"]
    with pytest.raises(bo.InputError, match="as_of: this depends on the date"):
        bo.load(undated)
    with pytest.raises(bo.InputError, match="begins on 2024-04-01"):
        bo.load(model(space_weather="sw.csv", as_of="2024-03-01"), data=files)
