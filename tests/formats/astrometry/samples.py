"""Made-up astrometry, and what loading it says."""

import numpy as np

from bayesorb.formats.reading_log import Caution, Omission, recording
from bayesorb.loading.astrometry import problem_keys, read_observations

ARCSEC = np.pi / 648000


def record(
    name="     K24A00B", kind="C", day="10.25000", place="08 00 00.00 +10 00 00.0", at="568"
):
    return f"{name}  {kind}2024 01 {day:<9}{place:<45}{at}\n"


def row(t_s=0.0, ra=120.0, dec=10.0, **fields):
    time = np.datetime64("2024-01-10T06:00:00") + np.timedelta64(round(1000 * t_s), "ms")
    return {"provID": "2024 AB", "stn": "568", "obsTime": f"{time}Z", "ra": ra, "dec": dec} | fields


def psv(*rows):
    header = list(dict.fromkeys(key for one in rows for key in one))
    lines = [header, *([str(one.get(key, "")) for key in header] for one in rows)]
    return "".join("|".join(line) + "\n" for line in lines)


def xml(*rows, tag="optical"):
    fields = ("".join(f"<{k}>{v}</{k}>" for k, v in one.items()) for one in rows)
    return "".join(f"<{tag}>{own}</{tag}>\n" for own in fields)


class Loaded:
    def __init__(self, folder, *texts, skip_bad_rows=False):
        paths = [folder / f"{number}.txt" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        with recording(skip_bad_rows) as log:
            keys = problem_keys(read_observations(paths))
        self.tracks, self.observers = keys["tracks"], keys["observers"]
        self.counts = {
            name: sum(len(t.times) for t in self.tracks if t.vehicle == name)
            for name in keys["vehicles"]
        }
        omissions = [one for one in log.entries if isinstance(one, Omission)]
        self.left_out = {line: one.reason for one in omissions for line in one.lines}
        self.cautions = " ".join(one.text for one in log.entries if isinstance(one, Caution))


def covariances_arcsec(track):
    (first, second), shared = track.row_sigmas.T / ARCSEC, track.extras.get("correlation", 0)
    across = shared * first * second
    return np.moveaxis([[first**2, across], [across, second**2]], -1, 0)
