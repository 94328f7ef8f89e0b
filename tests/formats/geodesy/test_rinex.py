"""Files are written here from the specification, and made compact by Hatanaka's own program."""

import hatanaka
import numpy as np
import pytest

import bayesorb as bo
from bayesorb.errors import InputWarning
from bayesorb.formats.geodesy.rinex.signals import read_rinex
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
