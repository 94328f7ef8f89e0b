"""Star catalogues, by the Minor Planet Center's letters, and how far their places are biased."""

UNKNOWN = "?"
# By letter: the name in ADES, and the rough size of its regional bias in arcsec, after
# Farnocchia et al. (2015) and Eggl et al. (2020).
_CATALOGUES = {
    "a": ("USNOA1", 0.4),
    "b": ("USNOSA1", 0.4),
    "c": ("USNOA2", 0.35),
    "d": ("USNOSA2", 0.35),
    "e": ("UCAC1", 0.05),
    "g": ("Tyc2", 0.03),
    "i": ("GSC1.1", 0.4),
    "j": ("GSC1.2", 0.25),
    "l": ("ACT", 0.03),
    "m": ("GSCACT", 0.25),
    "n": ("SDSS8", 0.05),
    "o": ("USNOB1", 0.2),
    "p": ("PPM", 0.2),
    "q": ("UCAC4", 0.04),
    "r": ("UCAC2", 0.03),
    "t": ("PPMXL", 0.08),
    "u": ("UCAC3", 0.06),
    "v": ("NOMAD", 0.15),
    "w": ("CMC14", 0.06),
    "z": ("GSC", 0.4),
    "L": ("2MASS", 0.06),
    "N": ("SDSS7", 0.05),
    "Q": ("CMC15", 0.06),
    "R": ("SSTRC4", 0.06),
    "S": ("URAT1", 0.03),
    "U": ("Gaia1", 0.02),
    "V": ("Gaia2", 0.0),
    "W": ("Gaia3", 0.0),
    "X": ("Gaia3E", 0.0),
    "Y": ("UCAC5", 0.02),
    "Z": ("ATLAS2", 0.0),
}
_OTHER_ARCSEC = 0.15
UNBIASED = "W"  # also for places that a table has corrected


def letter_of(name: str) -> str:
    """From ADES's name."""
    letters = (letter for letter, (own, _) in _CATALOGUES.items() if own.lower() == name.lower())
    return next(letters, UNKNOWN)


def bias_arcsec(letter: str) -> float:
    return _CATALOGUES.get(letter, ("", _OTHER_ARCSEC))[1]
