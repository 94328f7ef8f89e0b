"""The Minor Planet Center's designations, packed and plain."""

import re
import string

from bayesorb.errors import InputError

DIGITS = string.digits + string.ascii_uppercase + string.ascii_lowercase
_SURVEYS = {"PLS": "P-L", "T1S": "T-1", "T2S": "T-2", "T3S": "T-3"}
_LETTERS = string.ascii_uppercase.replace("I", "")
_NUMBERED_COMET = re.compile(r"\d+[PDI]")
_LAUNCH = re.compile(r"(19|20)\d\d-\d{3}[A-Z]{1,3}")  # COSPAR's name for an artificial satellite
# A natural satellite's number or provisional designation, packed or plain.
_MOON = re.compile(
    r"[JSUN]\d{3}S|S[I-L]\d\d[JSUN]\w\d0|S/\d{4} .+|\(.+\) \d+"
    r"|(Mars|Jupiter|Saturn|Uranus|Neptune) \w+"
)


def _base_62(text: str) -> int:
    return sum(DIGITS.index(digit) * 62**place for place, digit in enumerate(reversed(text)))


def unpack(packed: str) -> str:
    """A number or a provisional designation as people write it. Anything else stays as it is."""
    if re.fullmatch(r"[0-9A-Za-z][0-9]{4}", packed):
        return str(_base_62(packed[0]) * 10_000 + int(packed[1:]))
    if re.fullmatch(r"~[0-9A-Za-z]{4}", packed):
        return str(620_000 + _base_62(packed[1:]))
    if re.fullmatch(r"[0-9]{4}[PCDXAI]", packed):
        return packed.lstrip("0")
    if packed[:3] in _SURVEYS and re.fullmatch(r"[0-9]{4}", packed[3:]):
        return f"{packed[3:]} {_SURVEYS[packed[:3]]}"
    if re.fullmatch(r"_[0-9A-Za-z][A-Y][0-9A-Za-z]{4}", packed):
        cycle, letter = divmod(_base_62(packed[3:]), 25)
        return f"{2000 + _base_62(packed[1])} {packed[2]}{_LETTERS[letter]}{620 + cycle}"
    match = re.fullmatch(
        r"([PCDXAI]?)([I-L]|(?<=[PCDX])[A-H])(\d\d)([A-Y])([0-9A-Za-z])(\d)([0A-Za-z])",
        packed,
        re.A,
    )
    if match is None:
        return packed
    kind, century, year, month, tens, units, last = match.groups()
    cycle = 10 * _base_62(tens) + int(units)
    head = f"{kind}{'/' * bool(kind)}{_base_62(century)}{year} {month}"
    if last.isupper():
        return f"{head}{last}{cycle or ''}"
    fragment = "" if last == "0" else f"-{last.upper()}"  # of a comet
    return f"{head}{cycle}{fragment}"


def _in_base_62(number: int) -> str:
    return "".join(DIGITS[number // 62**place % 62] for place in (3, 2, 1, 0))


def pack(name: str) -> str:
    """The inverse of `unpack`, for a number or a provisional designation with no comet's prefix."""
    if name.isascii() and name.isdigit():
        if (number := int(name)) < 620_000:
            return f"{DIGITS[number // 10_000]}{number % 10_000:04}"
        return f"~{_in_base_62(number - 620_000)}" if number - 620_000 < 62**4 else name
    for prefix, survey in _SURVEYS.items():
        if re.fullmatch(f"[0-9]{{4}} {survey}", name):
            return prefix + name[:4]
    match = re.fullmatch(r"([12]\d)(\d\d) ([A-Y])([A-Z]?)(\d*)(?:-([A-Z]))?", name, re.A)
    if match is None or (match[4] and match[6]):
        return name
    century, year, month, letter, count, fragment = match.groups("")
    if (cycle := int(count or 0)) < 620:
        last = letter or fragment.lower() or "0"
        return f"{DIGITS[int(century)]}{year}{month}{DIGITS[cycle // 10]}{cycle % 10}{last}"
    if century != "20" or int(year) >= len(DIGITS) or not letter or letter not in _LETTERS:
        return name
    order = (cycle - 620) * len(_LETTERS) + _LETTERS.index(letter)
    return f"_{DIGITS[int(year)]}{month}{_in_base_62(order)}" if order < 62**4 else name


def names_in_record(columns: str) -> tuple[str, ...]:
    """From the first twelve columns of an 80-column record."""
    if _LAUNCH.fullmatch(columns.strip()):
        raise artificial(columns.strip())
    permanent, provisional = unpack(columns[:5].strip()), columns[5:].strip()
    if len(columns[:5].strip()) == 1:  # the kind of a comet that has no number
        return checked_names("", unpack(permanent + provisional))
    if _NUMBERED_COMET.fullmatch(permanent):
        if re.fullmatch("[a-z]{1,2}", provisional):
            return (f"{permanent}-{provisional.upper()}",)
        if provisional and (plain := unpack(permanent[-1] + provisional))[1] == "/":
            return checked_names(permanent, plain)
    return checked_names(permanent, unpack(provisional))


def checked_names(permanent: str, provisional: str) -> tuple[str, ...]:
    """Those that are given. A comet's fragment is another object, whichever of the two names it."""
    for name in (permanent, provisional):
        if _MOON.fullmatch(name):
            raise InputError(
                f"{name!r:.40} is a natural satellite, and astrometry is taken to be of a body "
                "about the Sun; remove its rows"
            )
    return tuple(filter(None, (with_fragment(permanent, provisional), provisional)))


def with_fragment(permanent: str, other_name: str) -> str:
    """A numbered comet's designation, with the letters of any fragment that end its other name."""
    piece = re.search(r"(-[A-Z]{1,2})\)?$", other_name)
    return permanent + piece[1] if piece and _NUMBERED_COMET.fullmatch(permanent) else permanent


def artificial(name: str) -> InputError:
    return InputError(
        f"{name!r:.40} is an artificial satellite, and astrometry is taken to be of a body about "
        'the Sun; give its rows to a model file as a table of kind "ra_dec"'
    )
