"""The usual noise of astrometry that states none, by site, era and technique."""

from bayesorb.formats.astrometry.sighting import Sighting
from bayesorb.reference.constants import ARCSEC
from bayesorb.reference.time_scales import calendar_day

CCD_ERA = calendar_day(1990, 1, 1)
# In arcsec, rounded from the residuals of the large surveys (Vereš et al. 2017) and their heirs.
_SITES = {"704": 0.6, "703": 0.5, "699": 0.55, "608": 0.6, "691": 0.3, "644": 0.3, "E12": 0.45}
_SITES |= {"G96": 0.25, "G45": 0.35, "D29": 0.4, "J75": 0.4, "C51": 0.55, "C57": 1.0, "645": 0.12}
_SITES |= {"F51": 0.1, "F52": 0.1, "W84": 0.1, "X05": 0.05, "I41": 0.15, "V00": 0.15}
_SITES |= dict.fromkeys(("T05", "T08", "M22", "W68"), 0.25) | {"258": 0.02, "248": 0.1}
_DIGITAL_ARCSEC = 0.3
_BY_ERA_ARCSEC = {calendar_day(1950, 1, 1): 2.5, CCD_ERA: 1.5}  # before each date
# By the MPC's note: plates, micrometers, transit circles and encoders; then occultations.
_BY_TECHNIQUE_ARCSEC = {"P": 1.2, "A": 1.2, "N": 1.2, "M": 2.0, "T": 0.5, "e": 0.75, "E": 0.05}
_EXCEPTIONS = ("T", "E")  # which are as good in any era


def usual_rad(one: Sighting) -> float:
    """The scale of Student-t noise, on each axis."""
    old = [level for before, level in _BY_ERA_ARCSEC.items() if one.stamp[0] < before]
    if old and one.technique not in _EXCEPTIONS:
        return old[0] * ARCSEC
    return _BY_TECHNIQUE_ARCSEC.get(one.technique, _SITES.get(one.code, _DIGITAL_ARCSEC)) * ARCSEC
