"""What each parameter's short name stands for, in a few words."""

import re

from bayesorb.posterior.estimate import Estimate

_MEANINGS = {
    **{axis: f"position in {axis}" for axis in "xyz"},
    **{f"v{axis}": f"velocity in {axis}" for axis in "xyz"},
    "sma": "semi-major axis",
    "ecc": "eccentricity",
    "inc": "inclination",
    "raan": "ascending node",
    "argp": "argument of periapsis",
    "periapsis": "least distance from the centre",
    "a": "thrust acceleration",
    "b": "mass flow over the first mass",
    "isp": "specific impulse",
    "cd": "drag coefficient",
    "cr": "radiation pressure coefficient",
    "gm": "gravitational parameter",
    "j2": "oblateness",
    "A1": "non-gravitational, radial",
    "A2": "non-gravitational, transverse",
    "A3": "non-gravitational, normal",
    "max_q": "highest dynamic pressure",
    "max_speed": "top speed over the ground",
    "pad_height": "pad above the ellipsoid",
    "dof": "Student-t degrees of freedom",
    "d_time": "clock offset",
    "d_theta": "roll offset",
    "d_east": "station's offset to the east",
    "d_north": "station's offset to the north",
    "d_up": "station's offset in height",
    "d_radial": "orbit's radial offset",
    "d_along": "orbit's along-track offset",
    "d_cross": "orbit's cross-track offset",
    "d_datum": "offset of the zero of height",
    "d_pressure_height": "offset of the pad's pressure altitude",
    "d_temperature": "air warmer than standard",
    "d_lapse": "air warmer still, aloft",
    "d_port": "share of dynamic pressure at the vents",
    "d_scale": "scale factor error",
}
_AXES = {"r": "radial", "t": "along-track", "n": "cross-track"}


def meaning(estimate: Estimate, name: str, of_vehicle: bool) -> str:
    """Empty where the name is the field's own term, or a user's."""
    key = name.rpartition(".")[2]
    if key == "apogee":
        return "above the pad" if of_vehicle else "as this barometer would read it"
    if key in _MEANINGS:
        return _MEANINGS[key]
    if estimate.role == "noise" and key.startswith("sigma"):
        return "noise sd" if estimate.unit else "factor on the stated noise sd"
    if estimate.role == "bias" and key.startswith("d_"):
        return f"bias in {key.removeprefix('d_').replace('_', ' ')}"
    if burn := re.fullmatch(r"manoeuvre\d+_([rtnxyz])", key):
        return f"delta-v, {_AXES.get(burn[1], f'in {burn[1]}')}"
    return ""
