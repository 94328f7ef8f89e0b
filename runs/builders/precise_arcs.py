"""Arcs of real satellites' precise orbits, and simulated ground tracking of them.

Astropy does the geometry: nothing of bayesorb is imported. Readings are made at the orbit files'
own epochs, so nothing is interpolated. They are instantaneous, in a vacuum, by day or night.
"""

import gzip
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from astropy import units
from astropy.coordinates import GCRS, ITRS, CartesianRepresentation, EarthLocation
from astropy.time import Time
from astropy.utils import iers

HOUR_S = 3600.0
TAI_MINUS_GPS_S = 19.0
SOURCES = {  # the files, and their time scale
    "code": ("precise_orbits/COD1594?.EPH.gz", "GPS"),
    "wuhan": ("precise_orbits/WUM0MGXFIN_*.SP3.gz", "GPS"),
    "lageos2": ("precise_orbits/ilrsa.orb.lageos2.*.gz", "UTC"),
    "etalon2": ("precise_orbits/asi.orb.etalon2.*.gz", "UTC"),
    "jason2": ("precise_orbits/grgja203.*.gz", "TAI"),
    "sentinel3a": ("precise_orbits/ssas3a20.*.gz", "TAI"),
    "grace": ("grace/grc{satellite}_truth.csv", "GPS"),
}
SITES_DEG = {  # latitude and east longitude, roughly; all are put on the ellipsoid
    "svalbard": (78.2, 15.4),
    "fairbanks": (65.0, -147.5),
    "wettzell": (49.1, 12.9),
    "westford": (42.6, -71.5),
    "usuda": (36.1, 138.4),
    "maui": (20.7, -156.3),
    "bangalore": (13.0, 77.5),
    "kourou": (5.3, -52.8),
    "hartebeesthoek": (-25.9, 27.7),
    "yarragadee": (-29.0, 115.3),
    "santiago": (-33.2, -70.7),
    "troll": (-72.0, 2.5),
}
STATIONS = 4  # of those sites, the ones that see most of an arc
MASK_RAD = np.radians(10.0)
RANGE_NOISE_M, AZ_EL_NOISE_RAD, RA_DEC_NOISE_RAD = 5.0, np.radians(0.01), np.radians(1 / 3600)


@dataclass(frozen=True)
class Arc:
    family: str
    source: str
    satellite: str  # as its files name it
    start: str  # in its files' time scale
    fitted_h: float
    predicted_h: float

    @property
    def scale(self) -> str:
        return SOURCES[self.source][1]

    def date(self, t_s: float) -> str:
        when = datetime.fromisoformat(self.start) + timedelta(seconds=t_s)
        return f"{when.isoformat(timespec='seconds')} {self.scale}"

    def orbit(self, data: Path) -> tuple[np.ndarray, np.ndarray]:
        """Seconds from the start, and Earth-fixed metres, to the end of the prediction."""
        pattern = SOURCES[self.source][0].format(satellite=self.satellite)
        rows = {}
        for path in sorted(data.glob(pattern)):
            rows |= read_grace(path) if self.source == "grace" else read_sp3(path, self.satellite)
        start, end_s = datetime.fromisoformat(self.start), HOUR_S * self.hours
        t_s = np.array([(when - start).total_seconds() for when in rows])
        if not {0.0, end_s} <= {*t_s}:
            raise ValueError(f"{data / pattern} does not cover {self}")
        kept = (t_s >= 0) & (t_s <= end_s)
        return t_s[kept], 1e3 * np.array(list(rows.values()))[kept]

    @property
    def hours(self) -> float:
        return self.fitted_h + self.predicted_h

    def celestial(self, t_s: np.ndarray, fixed_m: np.ndarray) -> np.ndarray:
        """Earth-fixed vectors (n, 3) in the GCRF."""
        gps = self.scale == "GPS"
        start = Time(self.start, scale="tai" if gps else self.scale.lower())
        times = start + (t_s + gps * TAI_MINUS_GPS_S) * units.s
        with iers.conf.set_temp("auto_download", False):
            fixed = ITRS(CartesianRepresentation(fixed_m.T * units.m), obstime=times)
            return fixed.transform_to(GCRS(obstime=times)).cartesian.xyz.to_value(units.m).T


# All are quiet: high differences of their positions show only the steps where two days' files meet.
ARCS = {
    "g02": Arc("GPS", "code", "G02", "2010-07-26T00:00:00", 12, 12),
    "g05": Arc("GPS", "code", "G05", "2010-07-26T00:00:00", 24, 24),
    "g13": Arc("GPS", "code", "G13", "2010-07-27T06:00:00", 12, 24),
    "g31": Arc("GPS", "code", "G31", "2010-07-26T12:00:00", 24, 30),
    "g08": Arc("GPS", "wuhan", "G08", "2019-04-07T00:00:00", 18, 18),
    "g30": Arc("GPS", "wuhan", "G30", "2019-04-07T18:00:00", 12, 12),
    "r02": Arc("GLONASS", "code", "R02", "2010-07-26T06:00:00", 18, 24),
    "r11": Arc("GLONASS", "code", "R11", "2010-07-27T00:00:00", 12, 12),
    "r19": Arc("GLONASS", "code", "R19", "2010-07-26T00:00:00", 24, 36),
    "r07": Arc("GLONASS", "wuhan", "R07", "2019-04-07T00:00:00", 12, 24),
    "e01": Arc("Galileo", "wuhan", "E01", "2019-04-07T00:00:00", 12, 12),
    "e14": Arc("Galileo", "wuhan", "E14", "2019-04-07T00:00:00", 18, 24),
    "e24": Arc("Galileo", "wuhan", "E24", "2019-04-07T00:00:00", 23, 24),
    "e30": Arc("Galileo", "wuhan", "E30", "2019-04-07T12:00:00", 14, 20),
    "c01": Arc("BeiDou", "wuhan", "C01", "2019-04-07T00:00:00", 12, 12),
    "c03": Arc("BeiDou", "wuhan", "C03", "2019-04-07T23:45:00", 12, 12),
    "c06": Arc("BeiDou", "wuhan", "C06", "2019-04-07T00:00:00", 23, 24),
    "c09": Arc("BeiDou", "wuhan", "C09", "2019-04-07T06:00:00", 18, 18),
    "c11": Arc("BeiDou", "wuhan", "C11", "2019-04-07T00:00:00", 12, 24),
    "c21": Arc("BeiDou", "wuhan", "C21", "2019-04-07T06:00:00", 18, 18),
    "j01": Arc("QZSS", "wuhan", "J01", "2019-04-07T00:00:00", 23, 24),
    "j02": Arc("QZSS", "wuhan", "J02", "2019-04-07T00:00:00", 12, 12),
    "j03": Arc("QZSS", "wuhan", "J03", "2019-04-07T06:00:00", 18, 18),
    "lageos2_a": Arc("LAGEOS-2", "lageos2", "L52", "2016-03-13T00:00:00", 12, 12),
    "lageos2_b": Arc("LAGEOS-2", "lageos2", "L52", "2016-03-14T12:00:00", 24, 24),
    "lageos2_c": Arc("LAGEOS-2", "lageos2", "L52", "2016-03-17T06:00:00", 12, 36),
    "etalon2_a": Arc("Etalon-2", "etalon2", "L54", "2017-12-03T00:00:00", 24, 24),
    "etalon2_b": Arc("Etalon-2", "etalon2", "L54", "2017-12-07T00:00:00", 12, 24),
    "jason2_a": Arc("Jason-2", "jason2", "L27", "2008-08-31T00:00:00", 4, 4),
    "jason2_b": Arc("Jason-2", "jason2", "L27", "2008-09-01T06:00:00", 6, 6),
    "jason2_c": Arc("Jason-2", "jason2", "L27", "2008-09-02T12:00:00", 6, 12),
    "sentinel3a_a": Arc("Sentinel-3A", "sentinel3a", "L74", "2018-12-25T00:00:00", 6, 6),
    "sentinel3a_b": Arc("Sentinel-3A", "sentinel3a", "L74", "2018-12-28T08:00:00", 3, 6),
    "sentinel3a_c": Arc("Sentinel-3A", "sentinel3a", "L74", "2018-12-31T16:00:00", 5, 10),
    "grace_a": Arc("GRACE", "grace", "a", "2010-07-27T00:00:00", 3, 3),
    "grace_b": Arc("GRACE", "grace", "b", "2010-07-27T00:00:00", 3, 3),
}
# Priors may be set by looking at every third arc. The figures to report are those of the rest.
SETS = {"tune": list(ARCS)[1::3], "report": [n for i, n in enumerate(ARCS) if i % 3 != 1]}
# Those of an operator's day, on which nothing was tuned but the degree for GRACE.
DAILY = {
    **{
        f"daily_{n}": Arc("GPS", "code", n, f"2010-07-{t}:00:00", 12, 12)
        for n, t in (("G03", "26T06"), ("G12", "26T18"), ("G20", "27T00"), ("G27", "27T12"))
    },
    **{
        f"daily_{n}": Arc("GPS", "wuhan", n, f"2019-04-{t}:00:00", 12, 12)
        for n, t in (("G06", "07T00"), ("G17", "07T12"))
    },
    **{
        f"daily_{n}": Arc("Galileo", "wuhan", n, f"2019-04-{t}:00:00", 12, 12)
        for n, t in (("E02", "07T00"), ("E11", "07T06"), ("E19", "07T12"), ("E26", "07T18"))
    },
    **{
        f"daily_lageos2_{d}": Arc("LAGEOS-2", "lageos2", "L52", f"2016-03-{d}T03:00:00", 24, 24)
        for d in (13, 15, 17)
    },
    **{
        f"daily_jason2_{t[3:5]}": Arc("Jason-2", "jason2", "L27", f"2008-{t}:00:00", 6, 12)
        for t in ("08-31T05", "09-01T15", "09-02T03")
    },
    **{name: ARCS[name] for name in ("grace_a", "grace_b")},
}
SETS["daily"] = list(DAILY)
ARCS |= DAILY
BURN = {"g25_burn": Arc("GPS, with a burn", "code", "G25", "2010-07-27T06:00:00", 18, 18)}
BURN_WINDOW_S = (10 * HOUR_S, 10.25 * HOUR_S)  # the file flags 16:00 to 16:15


def read_sp3(path: Path, satellite: str) -> dict[datetime, list[float]]:
    rows = {}
    for line in gzip.decompress(path.read_bytes()).decode().splitlines():
        if line.startswith("* "):
            when = datetime(*(round(float(field)) for field in line.split()[1:7]))
        elif line.startswith(f"P{satellite}"):
            place_km = [float(line[first : first + 14]) for first in (4, 18, 32)]
            if any(place_km):  # zeros mark a gap
                rows[when] = place_km
    return rows


def read_grace(path: Path) -> dict[datetime, list[float]]:
    rows = [line.split(",") for line in path.read_text().splitlines()]
    return {
        datetime.strptime(f"{day} {time}", "%d/%m/%Y %H:%M:%S"): [float(x) for x in state[:3]]
        for day, time, *state in rows
    }


def site_m(name: str) -> np.ndarray:
    latitude, longitude = SITES_DEG[name]
    place = EarthLocation.from_geodetic(longitude, latitude)
    return np.array([axis.to_value(units.m) for axis in place.geocentric])


def angles(vectors: np.ndarray) -> np.ndarray:
    """The angle from the first axis towards the second, and that above their plane."""
    x, y, z = vectors.T
    return np.column_stack([np.arctan2(y, x) % (2 * np.pi), np.arctan2(z, np.hypot(x, y))])


def azimuth_elevation(name: str, fixed_m: np.ndarray) -> np.ndarray:
    latitude, longitude = np.radians(SITES_DEG[name])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
    up = np.r_[np.cos(latitude) * np.array([east[1], -east[0]]), np.sin(latitude)]
    return angles((fixed_m - site_m(name)) @ np.column_stack([np.cross(up, east), east, up]))


def ground_tracks(arc: Arc, seen: str, t_s: np.ndarray, fixed_m: np.ndarray) -> list[dict]:
    """The keys of each track, for "radar" or "angles". The noise is white."""
    rng = np.random.default_rng(list(f"{arc.satellite}{arc.start}".encode()))
    visible = {name: azimuth_elevation(name, fixed_m)[:, 1] > MASK_RAD for name in SITES_DEG}
    best = sorted(visible, key=lambda name: -visible[name].sum())[:STATIONS]
    tracks = []
    for name in (name for name in best if visible[name].any()):
        times, places_m = t_s[visible[name]], fixed_m[visible[name]]
        sight_m, noise = places_m - site_m(name), rng.normal(size=(len(times), 2))
        keys = {"observer": name, "times": times, "light_time": False}
        if seen == "radar":
            ranges = rng.normal(np.linalg.norm(sight_m, axis=1), RANGE_NOISE_M)
            pointing = azimuth_elevation(name, places_m) + AZ_EL_NOISE_RAD * noise
            tracks.append(keys | {"kind": "range", "values": ranges, "troposphere": "none"})
            tracks.append(keys | {"kind": "az_el", "values": pointing, "refraction": False})
        else:
            sky = angles(arc.celestial(times, sight_m))
            noise[:, 0] /= np.cos(sky[:, 1])  # the same size on the sky
            tracks.append(keys | {"kind": "ra_dec", "values": sky + RA_DEC_NOISE_RAD * noise})
    return tracks
