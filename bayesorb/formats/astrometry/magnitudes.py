"""Magnitudes in any band, as visual ones of a minor planet of usual colour."""

from bayesorb.formats.text.decoding import NUMBER

# What the Minor Planet Center adds. No band means a photographic one, as B.
_TO_V = {"": -0.8, "U": -1.3, "B": -0.8, "V": 0.0, "v": 0.0, "R": 0.4, "I": 0.8, "C": 0.4, "W": 0.4}
_TO_V |= {"g": -0.35, "r": 0.14, "i": 0.32, "z": 0.26, "y": 0.32, "w": -0.13, "G": 0.28, "L": 0.2}
_TO_V |= {"o": 0.33, "c": -0.05, "u": 2.5, "Y": 0.7, "J": 1.2, "H": 1.4, "K": 1.7}
_RANGE = -2.0, 35.0


def visual(magnitude: str, band: str) -> float | None:
    """None for a comet's, or for one that cannot be read: neither bears on the position.

    ADES may put a system's letter before the band or after it, as in "Pw" and "Rc".
    """
    band = band.strip()
    band = band[0] if band[:1] in ("U", "B", "V", "R", "I") else band[-1:]
    if band not in _TO_V or not NUMBER.fullmatch(magnitude.strip()):
        return None
    value = float(magnitude.replace(",", ".").lower().replace("d", "e"))
    return value + _TO_V[band] if _RANGE[0] < value < _RANGE[1] else None
