"""The words of headings and titles, by what they tell. Each is in lower case, with no spaces."""

from typing import Literal

Role = Literal[
    "quantity", "aside", "time", "count", "clock", "frame", "unit", "pattern", "since",
    "harmless", "suspect", "number", "unknown",
]  # fmt: skip

_QUANTITIES = {
    "x": "x",
    "y": "y",
    "z": "z",
    "vx": "vx xdot dx/dt",
    "vy": "vy ydot dy/dt",
    "vz": "vz zdot dz/dt",
    "position": "position positions pos coordinates coords",
    "velocity": "velocity velocities vel v",
    "speed": "speed speeds vmag",
    "acceleration": "acceleration accel acc ax ay",
    "rate": "rate rates dot",
    "range": "range ranges rng rho slantrange",
    "distance": "distance distances dist length lengths",
    "radius": "radius rmag",
    "range_rate": "rangerate rangerates rr rrate rdot radialvelocity rv deldot",
    "pseudorange": "pseudorange pseudoranges pr psr",
    "doppler": "doppler",
    "frequency": "frequency frequencies freq",
    "delay": "delay delays",
    "azimuth": "azimuth azimuths az azi azim bearing",
    "elevation": "elevation elevations el ele elev",
    "altitude": "altitude altitudes alt",
    "height": "height heights hgt",
    "ra": "ra rightascension",
    "dec": "dec de decl declination",
    "alpha": "alpha \u03b1",
    "beta": "beta β",
    "delta": "delta δ",
    "angle": "angle angles",
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "name": "name station stations site observer observatory sensor code id",
    "zenith angle": "zenith",
    "hour angle": "hourangle ha",
    "pressure": "pressure pres press",
    "temperature": "temperature temp",
    "humidity": "humidity rh",
    "signal": "snr cn0 rssi rcs power flux mag magnitude",
    "mass": "mass",
}
# Words which say that a column is about a reading, and is not one.
_ASIDES = {
    "sigma": "sigma sigmas sig sd std stdev stddev deviation err error errors rms unc uncertainty "
    "uncertainties noise accuracy precision \u03c3 ± sdx sdy sdz",
    "variance": "variance var cov covariance weight",
    "residual": "residual residuals resid res omc",
    "correction": "bias correction offset",
    "flag": "flag quality valid status index",
    "duration": "exposure exptime duration interval step",
}
_TIMES = {
    "time": "t time times timetag tag timescale timesystem clock",
    "date": "date dates datetime gregorian calendar iso iso8601 isot",
    "epoch": "epoch epochs",
    "timestamp": "timestamp timestamps stamp ts",
    "elapsed": "elapsed met",
    "of day": "ofday sod sincemidnight frommidnight pastmidnight",
    "year": "year yr yyyy yy",
    "month": "month mon mo",
    "day of year": "doy dayofyear yday ddd",
    "week": "week wn gpsweek",
    "of week": "ofweek sow tow itow",
    "zone": "zone timezone tz",
}
_COUNTS = {
    "jd": "jd julian juliandate julianday jdate",
    "mjd": "mjd modifiedjulian modifiedjuliandate modifiedjulianday modjdate",
    "gmat": "modjulian",
    "mjd2000": "mjd2000",
    "unix": "unix posix unixtime unixepoch",
    "spreadsheet": "excel",
}
# Names that say several things at once.
SHORTHANDS = {
    "epsec": "elapsed s",
    "epmin": "elapsed min",
    "ephr": "elapsed h",
    "epday": "elapsed d",
    "jed": "jd TDB",
    "ephemeristime": "time TDB",
    "terrestrialtime": "time TT",
    "barycentricdynamicaltime": "time TDB",
    "atomictime": "time TAI",
    "universaltime": "time UTC",
    "greenwichmeantime": "time UTC",
}
UNSUPPORTED_FRAME = "?"
SOME_INERTIAL_FRAME = "inertial"
_FRAMES = {
    "GCRF": "gcrf gcrs icrf icrs earthicrf",
    "EME2000": "eme2000 j2000 j2k mj2000eq earthmj2000eq",
    "ITRF": "itrf itrs ecef ecf ecr earthfixed wgs84",
    "TEME": "teme temeofdate",
    "TOD": "tod trueofdate",
    "MOD": "mod meanofdate",
    "MOON": "moonfixed lunafixed",
    SOME_INERTIAL_FRAME: "eci inertial",
    UNSUPPORTED_FRAME: "b1950 fk4 m50 ecliptic eclipj2000 mj2000ec earthmj2000ec galactic enu ned "
    "neu sez rtn ric rsw lvlh vnc pef tirs cirs jnow apparent ofdate gse gsm hci hee "
    "mci mcmf fixed",
}
_HARMLESS = """
    a an the of in at on to by for from and or with is are all as unit units si value values data
    measured measurement meas observed observation obs reading recorded reported raw corrected
    calibrated smoothed filtered averaged avg mean median estimated est computed calc predicted
    simulated sim model true truth nominal total final best fit decimal float double
    slant line sight los radial topocentric topo astrometric geodetic ellipsoid ellipsoidal above
    geocentric heliocentric barycentric earth centred centered center centre relative rel absolute
    ground surface air sea level msl one two three way oneway twoway iono ionosphere free
    radar laser slr lidar optical telescope camera antenna dish receiver gnss sat satellite sc
    spacecraft vehicle target tgt object obj rocket carrier downlink uplink signal beacon band
    receive received reception rx recv arrival transmit transmitted transmission tx bounce round
    trip sample frame image fix record log system sys scale format start end mid midpoint middle
    launch liftoff flight mission since after past number num no col column component axis
    str string text created logged baro barometer barometric static accelerometer axial agl asl amsl
    masl hae pad orthometric
"""
# Words that change the size or the sense of a number in a way that is not worked out.
_SUSPECT = """
    per / ten tens hundred hundreds thousand thousands million millions kilo mega giga milli micro
    centi nano log10 ln squared cos sin light ×
"""
# Units and clocks that are known to be such, but are not read.
_FOREIGN_UNITS = """
    furlong fathom league chain cubit parsec lightyear radii gradian revolution cycle circle
    semicircle pixel count fortnight century lunar wavelength nm gon grad rev mil ru yd yard
    inch inches
"""
_FOREIGN_CLOCKS = """
    local localtime civil standard daylight summer winter eastern central mountain pacific atlantic
    western european sidereal solar lunar beijing peking china india japan korea delhi houston
    barycentric heliocentric onboard
"""
FOREIGN_UNITS = frozenset(word + s for word in _FOREIGN_UNITS.split() for s in ("", "s"))
FOREIGN_CLOCKS = frozenset(_FOREIGN_CLOCKS.split())
# Words of a sentence, which no header has as a heading.
PROSE = frozenset({"the", "of", "from", "and", "for", "with", "are", "is", "by", "data", "in"})

MEANINGS: dict[str, tuple[Role, str]] = dict.fromkeys(_HARMLESS.split(), ("harmless", ""))
MEANINGS |= dict.fromkeys(_SUSPECT.split(), ("suspect", ""))
_TABLES: dict[Role, dict[str, str]] = {
    "quantity": _QUANTITIES,
    "aside": _ASIDES,
    "time": _TIMES,
    "count": _COUNTS,
    "frame": _FRAMES,
}
MEANINGS |= {
    word: (role, meaning)
    for role, table in _TABLES.items()
    for meaning, words in table.items()
    for word in words.split()
}

# What else a heading may call a component, the likeliest first.
OTHER_NAMES = {
    "range": ("distance", "pseudorange"),
    "pseudorange": ("range", "distance"),
    "range_rate": ("doppler", "velocity", "speed", "rate"),
    "pseudorange_rate": ("range_rate", "doppler", "rate"),
    "delay_rate": ("rate",),
    "frequency": ("doppler",),
    "speed": ("velocity",),
    "altitude": ("height", "elevation"),
    "height": ("altitude", "elevation"),
    "elevation": ("altitude",),
    "ra": ("alpha",),
    "dec": ("delta",),
    "alpha": ("x", "azimuth"),
    "beta": ("y", "elevation"),
}
# What a title may call several components at once.
FAMILIES = {
    "position": ("x", "y", "z"),
    "velocity": ("vx", "vy", "vz"),
    "speed": ("vx", "vy", "vz"),
    "distance": ("x", "y", "z", "altitude", "height"),
    "angle": ("azimuth", "elevation", "ra", "dec", "alpha", "beta", "latitude", "longitude"),
}
