"""Text formats that users bring and that are not read: how to know each, and what to do."""

import re
from typing import NamedTuple


class Foreign(NamedTuple):
    pattern: str  # of a line near the top; only the format itself may match it
    what: str
    cure: str


_AS_ASTROMETRY = "give the same observations as MPC 80-column records or ADES"
_AS_PATH = "give the orbit as an OEM or an SP3 file"
_AS_STATE = "give observations to fit, or write the orbit as a vehicle's `near`"
_AS_FIXES = "write the fixes as a table of time, latitude, longitude and height"
_AS_TRACK = "name it as the `file` of a model's track"
_AS_RADAR = "give it with --radar, beside the optical file"
_AS_ANGLES = 'write its rows as a table of kind "ra_dec" or "az_el"'
_NOT_USED = "nothing in it is used, so leave it out"
_VERSION = r"^ *\d\.\d+ +"
_XML = r"\A\s*(<\?xml[^>]*>\s*)?(<!--[^>]*-->\s*)*"
_DECIMAL = r" +-?\d+\.\d+"


def _rinex(type_letters: str) -> str:
    return rf"{_VERSION}[{type_letters}].*RINEX VERSION / TYPE"


def _ccsds(kind: str, what: str, cure: str) -> Foreign:
    return Foreign(
        rf"^\s*CCSDS_{kind}_VERS\b|^ *<[^<>]*\"CCSDS_{kind}_VERS\"",
        f"a CCSDS {what} ({kind})",
        cure,
    )


_FORMATS = (
    Foreign(
        r"^errmod +=.*\n(.*\n){0,9}END_OF_HEADER|^! Object +Obser =+ Date",
        "an OrbFit .rwo file",
        _AS_ASTROMETRY,
    ),
    Foreign(r"^format += 'OEF\d", "an OrbFit orbit (OEF)", _AS_STATE),
    Foreign(_rinex("O"), "a RINEX observation file", _AS_TRACK),
    Foreign(_rinex("NGHEL"), "a RINEX navigation file", "give the satellites as an SP3 file"),
    Foreign(_rinex("C"), "a RINEX clock file", "give an SP3 file, which has the clocks too"),
    Foreign(_rinex("A-Z"), "a RINEX file", "write what it holds as a table"),
    Foreign(rf"{_VERSION}.*ANTEX VERSION / SYST", "an ANTEX file", "give each body its `antenna`"),
    Foreign(rf"{_VERSION}.*IONEX VERSION / TYPE", "an IONEX file", _NOT_USED),
    Foreign(r"\A\s*%=BIA", "a Bias-SINEX file", _NOT_USED),
    Foreign(r"\A\s*%=TRO", "a troposphere SINEX file", _NOT_USED),
    Foreign(r"\A\s*%=ORBEX", "an ORBEX file", _AS_PATH),
    Foreign(r"\A\s*%=SNX", "a SINEX file of stations", "name it under a model's `observer_files`"),
    Foreign(r"^[Hh]1 +CPF +\d", "an ILRS prediction (CPF)", "name it as an `ephemeris` or a track"),
    Foreign(
        r"\A\s*\{[^}]{0,600}Small-Body Radar Astrometry"
        r'|\A\s*\{[^}]{0,600}"freq",\s*"rcvr",\s*"xmit"',
        "JPL's radar astrometry, as JSON",
        _AS_RADAR,
    ),
    Foreign(
        r"^[\w( ].{0,60}\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\s+[-+\d.eE]+){2}\s+(Hz|us)\s+[\d.]+"
        r"\s+\S+\s+\S+\s+[CP][ \t]*$",
        "JPL's table of radar astrometry",
        _AS_RADAR,
    ),
    Foreign(
        r'\A\s*\{[\s\S]*"(spkid|orbit_id)":', "an orbit from JPL's small-body database", _AS_STATE
    ),
    Foreign(r'^[ \t"]*\$\$SOE\b|\A\s*\{[\s\S]*\\n\$\$SOE', "a table from JPL Horizons", _AS_TRACK),
    Foreign(
        r"^API SOURCE: NASA/JPL Horizons|^Ephemeris / \w+ .*/ Horizons|\"NASA/JPL Horizons API\"",
        "a reply from JPL Horizons with no table between $$SOE and $$EOE",
        "read it for the reason, and ask again",
    ),
    Foreign(r"^\$(G[PNLABQ]|BD)(GGA|RMC|GLL|GNS|GSA|GSV|VTG|ZDA),", "an NMEA log", _AS_TRACK),
    Foreign(rf"{_XML}<gpx\b", "a GPX track", _AS_TRACK),
    Foreign(rf"{_XML}<kml\b", "a KML file", _AS_FIXES),
    Foreign(
        rf"(?i:{_XML}<(!doctype html|html|head|body)\b)",
        "a web page (HTML), perhaps one that asks you to log in",
        "download the data file itself",
    ),
    Foreign(
        r"^\d{5} \d\d \d{3}[A-Z][A-Z ]{2} \d{4} [A-Z ] "
        r"\d{12}[\d ]{5} [\d ]{2} [1-7][\d ] [\d ]{7}[-+]\d",
        "a report of satellite observations in the IOD format",
        f"{_AS_TRACK}. `bayesorb example noss mine` writes such a model",
    ),
    Foreign(
        r"^\d{21}[\d ]{12}[1-6][\d ]{8}[-+]\d",
        "a report of satellite observations in the UK (RGO) format",
        _AS_ANGLES,
    ),
    Foreign(
        r"^MINOR PLANET CENTER ORBIT DATABASE"
        rf"|^[\w~]{{5}}[\w ]{{2}} [-\d. ]{{11}} [I-K]\d\d[1-9A-C][1-9A-V]({_DECIMAL}){{7}}",
        "a list of orbits in the MPCORB format",
        _AS_STATE,
    ),
    _ccsds("CDM", "conjunction message", "give each object's state as an OPM"),
    _ccsds("OCM", "comprehensive orbit message", "give its states as an OEM"),
    _ccsds("RDM", "re-entry message", "give its state as an OPM"),
    *(_ccsds(kind, "attitude message", _NOT_USED) for kind in ("AEM", "APM", "ACM")),
    Foreign(r"\A\s*(KPL/[A-Z]+\s|DA[FS]ETF NAIF)", "a SPICE kernel in text", _AS_PATH),
    Foreign(
        r"(?i:\A\s*stk\.v\.\d[\s\S]*^[ \t]*BEGIN[ \t]+Ephemeris)", "an STK ephemeris", _AS_TRACK
    ),
    Foreign(r"\A\s*stk\.v\.\d", "a file of STK's, but no ephemeris", "export an ephemeris (.e)"),
    Foreign(
        r"^Create Spacecraft \w", "a GMAT script", "run it, and give the report that it writes"
    ),
    Foreign(
        r"\Aversion https://git-lfs\.github\.com/spec",
        "a Git LFS pointer in place of the data",
        "fetch the file with git lfs pull",
    ),
)


def foreign_format(head: str) -> Foreign | None:
    return next((one for one in _FORMATS if re.search(one.pattern, head, re.M)), None)
