"""Files are written here from the specification, and made compact by Hatanaka's own program."""

import hatanaka
import numpy as np
import pytest

import bayesorb as bo
from bayesorb.errors import InputWarning
from bayesorb.formats.geodesy.rinex.signals import read_rinex
from bayesorb.formats.reading_log import recording
from bayesorb.formats.text.decoding import read_text
from bayesorb.loading.track_file import read_tracks

LIGHT_M_S, EPOCHS = 299792458.0, 12
HERTZ = {"G": (1575.42e6, 1227.60e6), "E": (1575.42e6, 1176.45e6)}
SATELLITES = [f"G{number:02}" for number in range(1, 14)] + ["E05"]


def distance_m(name, epoch):
    return 2e7 + 1e5 * int(name[1:]) + 5000.0 * epoch + 3.0 * epoch**2


def cells(name, epoch):
    """Code and phase on each of two bands. G02 loses lock at epoch 5, and G03 a code at 7."""
    found = []
    for band, hertz in enumerate(HERTZ[name[0]]):
        delay_m = 40.3 * (20 + epoch) * 1e16 / hertz**2
        code = f"{distance_m(name, epoch) + delay_m:14.3f} 7"
        lost = "1" if (name, epoch, band) == ("G02", 5, 1) else " "
        found += [" " * 16 if (name, epoch, band) == ("G03", 7, 1) else code]
        found += [f"{(distance_m(name, epoch) - delay_m) * hertz / LIGHT_M_S:14.3f}{lost}7"]
    return found


def rinex(version):
    old = version < 3
    header = [(f"{version:9.2f}{'':11}OBSERVATION DATA    M", "RINEX VERSION / TYPE")]
    header += [("probe", "MARKER NAME")]
    if old:
        header += [("     6    P1    L1    P2    L2    C5    L5", "# / TYPES OF OBSERV")]
    else:
        header += [
            (f"{x}    4 C1C L1C C{b} L{b}", "SYS / # / OBS TYPES")
            for x, b in (("G", "2W"), ("E", "5Q"))
        ]
    header += [(f"  2020     1     2     3     0    0.0000000{'GPS':>8}", "TIME OF FIRST OBS")]
    lines = [f"{body:60}{label}" for body, label in [*header, ("", "END OF HEADER")]]
    for epoch in range(EPOCHS):
        minute, second = divmod(10 * epoch, 60)
        if epoch == 3:  # an event, with one header line
            lines += [f"{'' if old else '>':{28 if old else 31}}4  1", f"{'A note':60}COMMENT"]
        if not old:
            lines += [f"> 2020 01 02 03 {minute:02}{second:11.7f}  0{len(SATELLITES):3}"]
            lines += [name + "".join(cells(name, epoch)) for name in SATELLITES]
            continue
        lines += [
            f" 20  1  2  3{minute:3}{second:11.7f}  0{len(SATELLITES):3}" + "".join(SATELLITES[:12])
        ]
        lines += [" " * 32 + "".join(SATELLITES[12:])]
        for name in SATELLITES:
            own, blank = cells(name, epoch), [" " * 16] * 2
            own = own + blank if name[0] == "G" else own[:2] + blank + own[2:]
            lines += ["".join(own[:5]), own[5]]
    return "".join(line.rstrip() + "\n" for line in lines)


def read(tmp_path, text, **keys):
    (path := tmp_path / "probe.obs").write_text(text)
    with pytest.warns(InputWarning, match="1 rows left out"):
        return {(t.observer, t.kind): t for t in read_tracks([path], keys)}


@pytest.mark.parametrize("version", [2.11, 3.04, 4.0])
@pytest.mark.parametrize("compact", [False, True])
def test_code_and_phase_come_free_of_the_ionosphere(tmp_path, version, compact):
    tracks = read(tmp_path, hatanaka.rnx2crx(rinex(version)) if compact else rinex(version))
    assert len(tracks) == 2 * len(SATELLITES)
    for (name, kind), track in tracks.items():
        epochs = np.delete(np.arange(EPOCHS), [7] * ((name, kind) == ("G03", "pseudorange")))
        assert (track.vehicle, track.tag) == ("probe", "vehicle")
        assert str(track.origin + track.times[0]) == "2020-01-02T02:59:42 UTC"
        np.testing.assert_allclose(np.diff(track.times), 10 * np.diff(epochs))
        np.testing.assert_allclose(track.values[:, 0], distance_m(name, epochs), rtol=0, atol=0.003)
    assert np.flatnonzero(np.diff(tracks["G02", "carrier_phase"].extras["pass"])).tolist() == [4]
    assert np.ptp(tracks["G01", "carrier_phase"].extras["pass"]) == 0


def test_a_cadence_keeps_the_same_epochs_of_every_satellite(tmp_path):
    tracks = read(tmp_path, rinex(3.04), cadence="35 s")
    assert (tracks["G01", "pseudorange"].times % 3600).tolist() == [0, 40, 70, 110]
    assert (tracks["G03", "pseudorange"].times % 3600).tolist() == [0, 40, 110]


def test_one_frequency_gets_an_ionosphere(tmp_path):
    lines = [
        line[:35] if line[0] in "GE" and "SYS" not in line else line
        for line in rinex(3.04).splitlines()
    ]
    (path := tmp_path / "probe.obs").write_text("\n".join(lines))
    assert bo.read_track(path, kind="pseudorange", observer="G01").ionosphere.frequency == 1575.42e6


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text.replace("END OF HEADER", "COMMENT"), "header has no end"),
        (lambda text: text[: text.rindex("G07")], "middle of an epoch"),
        (lambda text: text.replace("G04  ", "G04 ", 1), "line 11: .* not in their columns"),
        (lambda text: text.replace("2020 01 02 03 01", "2020 13 02 03 01"), "not a date"),
        (lambda text: hatanaka.rnx2crx(text).replace("3&", "", 1), "compact record is damaged"),
    ],
)
def test_damage_is_named(tmp_path, damage, words):
    (path := tmp_path / "probe.obs").write_text(damage(rinex(3.04)))
    with pytest.raises(bo.InputError, match=words):
        read_tracks([path], {})


def test_grace_gives_its_published_pseudoranges(real_data):
    path = real_data / "grace" / "GRCB2080.10D.gz"
    tracks = {one["observer"]: one for one in read_rinex(path, read_text(path), "pseudorange")}
    table = np.genfromtxt(real_data / "grace" / "grcb_pseudoranges.csv", str, delimiter=",")[1:]
    for t_s, name, *_, free_m in table[table[:, 0].astype(float) < 21600]:
        own = tracks[name]
        assert own["values"][own["times"] == float(t_s)] == pytest.approx(float(free_m), abs=1e-3)


def code_file(tmp_path, version, types, hertz):
    """Four epochs of code. `hertz` gives the frequencies that each satellite has, in order."""
    header = [(f"{version:9.2f}{'':11}OBSERVATION DATA    M", "RINEX VERSION / TYPE")]
    header += [(f"{x}{len(t.split()):5} {t}", "SYS / # / OBS TYPES") for x, t in types.items()]
    header += [(f"{'GPS':>51}", "TIME OF FIRST OBS"), ("", "END OF HEADER")]
    lines = [f"{body:60}{label}" for body, label in header]
    for epoch in range(4):
        lines += [f"> 2022 05 06 07 08{epoch:11.7f}  0{len(hertz):3}"]
        lines += [
            name + "".join(f"{distance_m(name, epoch) + 2e19 / f**2:14.3f}  " for f in bands)
            for name, bands in hertz.items()
        ]
    (path := tmp_path / "probe.rnx").write_text("\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize(
    ("version", "types", "hertz"),
    [
        (3.02, "C2I C6I", (1561.098e6, 1268.52e6)),
        (3.02, "C1X C6I", (1561.098e6, 1268.52e6)),
        (3.04, "C1I C7I", (1561.098e6, 1207.14e6)),
        (3.04, "C1X C5X", (1575.42e6, 1176.45e6)),
        (4.0, "C1P C5P", (1575.42e6, 1176.45e6)),
    ],
)
def test_beidou_is_free_of_the_ionosphere_under_each_name(tmp_path, version, types, hertz):
    track = bo.read_track(code_file(tmp_path, version, {"C": types}, {"C23": hertz}))
    assert track.ionosphere is None
    np.testing.assert_allclose(track.values[:, 0], distance_m("C23", np.arange(4)), 0, 0.003)


def test_a_few_satellites_with_two_frequencies_do_not_evict_the_rest(tmp_path):
    both = HERTZ["E"]
    hertz = {"G01": both, "G02": both[:1], "G03": both[:1], "E04": both, "E05": both}
    path = code_file(tmp_path, 3.04, {"G": "C1C C5X", "E": "C1X C5X"}, hertz)
    with pytest.warns(InputWarning, match="system G .* only 33% of its pseudorange"):
        tracks = {track.observer: track for track in read_tracks([path], {})}
    assert {name: len(track.times) for name, track in tracks.items()} == dict.fromkeys(hertz, 4)
    assert {name for name, track in tracks.items() if track.ionosphere} == {"G01", "G02", "G03"}
    assert tracks["G01"].values[0, 0] == pytest.approx(2.01e7 + 2e19 / both[0] ** 2, abs=1e-3)


def test_one_satellite_with_one_frequency_does_not_cost_the_rest_their_second(tmp_path):
    hertz = dict.fromkeys(SATELLITES[:7], HERTZ["G"]) | {"G20": HERTZ["G"][:1]}
    with pytest.warns(InputWarning, match="4 rows left out"):
        tracks = read_tracks([code_file(tmp_path, 3.04, {"G": "C1C C2W"}, hertz)], {})
    assert [track.ionosphere for track in tracks] == [None] * 7


@pytest.mark.parametrize(
    ("types", "hertz", "sd_m"),
    [("C1W C2W", HERTZ["G"], 1), ("C1C", HERTZ["G"][:1], 3), ("C1C C5Q", HERTZ["E"], 3)],
)
def test_a_code_s_bias_allows_for_the_group_delay(tmp_path, types, hertz, sd_m):
    path = code_file(tmp_path, 3.04, {"G": types}, {"G01": hertz})
    (keys,) = read_rinex(path, path.read_text())
    assert keys["bias"]["d_range"].arguments == (0, sd_m)


@pytest.mark.parametrize(
    ("types", "code_factor"), [("     2    L1    L2", 1), ("     0", 10), ("", 10)]
)
@pytest.mark.parametrize("before", ["     6    P1", "  2020     1"])
def test_the_scale_factor_of_version_2_20_is_applied(tmp_path, types, code_factor, before):
    text = rinex(2.2).replace(before, f"{10:6}{types:54}OBS SCALE FACTOR\n{before}")
    tracks = read(tmp_path, text)
    for kind, factor in (("pseudorange", code_factor), ("carrier_phase", 10)):
        assert tracks["G01", kind].values[0, 0] == pytest.approx(2.01e7 / factor, abs=0.003)


def test_a_pass_ends_where_the_half_cycle_flag_changes(tmp_path):
    text = rinex(3.04)
    for epoch, flag in ((2, "4"), (6, "2"), (7, "6"), (8, "2")):
        phase = cells("G04", epoch)[1]
        text = text.replace(phase, f"{phase[:14]}{flag}7")
    passes = read(tmp_path, text)["G04", "carrier_phase"].extras["pass"]
    assert (np.flatnonzero(np.diff(passes)) + 1).tolist() == [6, 9]


@pytest.mark.parametrize("version", [2.11, 3.04])
@pytest.mark.parametrize("compact", [False, True])
def test_a_file_that_is_cut_anywhere_in_its_last_epoch_gives_the_others(tmp_path, version, compact):
    text, path = hatanaka.rnx2crx(rinex(version)) if compact else rinex(version), tmp_path / "a.obs"
    lines = text.splitlines(keepends=True)
    height = len(SATELLITES) * (2 if version < 3 and not compact else 1)
    start = len("".join(lines[: -height - (2 if compact or version < 3 else 1)]))
    middle = len("".join(lines[:-5])) + 3
    for end in (start + 22, start + 40, middle, len(text) - 4):
        path.write_text(text[:end])
        with recording(skip_bad_rows=True):
            tracks = read_tracks([path], {})
        assert len(tracks) == 2 * len(SATELLITES)
        for track in tracks:
            epochs = np.round(track.times % 3600 / 10)
            assert EPOCHS - 2 in epochs
            expected_m = distance_m(track.observer, epochs)
            np.testing.assert_allclose(track.values[:, 0], expected_m, rtol=0, atol=0.003)
    path.write_text(text[:middle])
    with recording(), pytest.raises(bo.InputError, match=r"middle of an epoch.*--skip-bad-rows"):
        read_tracks([path], {})
    with pytest.warns(InputWarning, match="middle of an epoch|last line has no end"):
        bo.read_track(path, kind="carrier_phase", observer="G01", skip_bad_rows=True)
