"""Observers from files: SINEX, SP3, OEM, element sets, or a table of stations."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import PlainValidator

from bayesorb.errors import InputError
from bayesorb.formats.exports.detection import refuse_foreign_format
from bayesorb.formats.geodesy import sinex
from bayesorb.formats.geodesy.blq import read_blq
from bayesorb.formats.iod import is_site_list, read_sites
from bayesorb.formats.reading_log import caution, understood
from bayesorb.formats.tables.cells import Sheet
from bayesorb.formats.tables.data_frame import read_data_frame
from bayesorb.formats.tables.workbook import is_workbook
from bayesorb.formats.text.decoding import at_line, read_text
from bayesorb.loading.ephemeris_file import Piece, read_ephemerides
from bayesorb.loading.station_table import read_stations
from bayesorb.problem.kinds import Biases
from bayesorb.problem.parts.station import Station
from bayesorb.problem.schema import Part
from bayesorb.reference.time_scales import Date
from bayesorb.tabular import is_pandas

When = Callable[[], Date]  # a way to ask for the date of use, which only some files need
_SAME_PLACE_M = 0.1  # two surveys of one station agree to this


class Listing(NamedTuple):
    """What one file says of an observer: `pieces` of its path, or how to find its `station`."""

    path: Path
    bias: Biases
    pieces: Sequence[Piece] = ()
    station: Callable[[When], Station] | None = None


def _as_file(given: object) -> str | Sheet:
    if is_pandas(given, "DataFrame"):
        return read_data_frame(given)
    if not isinstance(given, str | Path):
        raise InputError("give the `file` as a name in quotes")
    return str(given)


class ObserverFile(Part):
    """Every observer in the files that a track names. A table may need more keys."""

    file: Annotated[str | Sheet, PlainValidator(_as_file)]
    eccentricities: str | None = None
    columns: Sequence[str | int] | None = None
    unit: str | None = None
    sheet: str | int | None = None
    tides: bool = True
    loading: str | None = None
    bias: Biases = None

    def read(self, path: Path, eccentricities: Path | None) -> Iterator[tuple[str, Listing]]:
        text = "" if is_workbook(path) else read_text(path)

        def surveyed(code: str, when: When) -> Station:
            found = sinex.read_station(path, text, code, when(), eccentricities)
            return found.replace(tides=self.tides)

        if (objects := read_ephemerides(path, text)) is not None:
            for name, pieces in objects.items():
                yield name, Listing(path, self.bias, pieces)
        elif sinex.is_sinex(text):
            understood(path, "SINEX", columns={"position": "m", "velocity": "m/y"}, frame="ITRF")
            for code in sinex.site_codes(text):
                yield code, Listing(path, self.bias, station=partial(surveyed, code))
        elif self.columns is None and is_site_list(text):
            for name, site in read_sites(path, text):
                station = partial(_at_any_date, site.replace(tides=self.tides))
                yield name, Listing(path, self.bias, station=station)
        else:
            refuse_foreign_format(path, text)
            yield from self.stations(path)

    def stations(self, path: Path, cells: Sheet | None = None) -> Iterator[tuple[str, Listing]]:
        """Those of a table: the file's, or the `cells` of a DataFrame."""
        stations = read_stations(path, self.columns, self.unit, self.tides, self.sheet, cells)
        for name, one in stations.items():
            yield name, Listing(path, self.bias, station=partial(_at_any_date, one))


def with_loading(listings: list[tuple[str, Listing]], path: Path) -> list[tuple[str, Listing]]:
    """With each station's coefficients from a BLQ file."""
    table = read_blq(path)

    def loaded(name: str, station: Callable[[When], Station], when: When) -> Station:
        if name.upper() not in table:
            caution(path, f"it has no station {name}, which is taken to have no ocean loading")
            return station(when)
        with at_line(path):
            return station(when).replace(loading=table[name.upper()])

    return [
        (name, one._replace(station=partial(loaded, name, one.station)) if one.station else one)
        for name, one in listings
    ]


def _at_any_date(station: Station, when: When) -> Station:
    return station


def agreed(name: str, listings: list[Listing], when: When) -> tuple[Station | list[Piece], Biases]:
    """An observer's station or the pieces of its path, and its bias. In a clash the first holds."""
    first, *later = listings
    biases = [one for one in listings if one.bias is not None]
    for one in biases:
        if one.bias != biases[0].bias:
            caution(one.path, f"{name} keeps the `bias` that it has with {biases[0].path.name}")
    station = first.station(when) if first.station else None
    for one in later:
        if bool(one.station) != bool(station):
            caution(one.path, f"its {name} is not used, since {first.path.name} has another")
        elif one.station and station:
            with suppress(InputError):  # what is not used need not hold at the date
                apart_m = np.linalg.norm(
                    _place_m(one.station(when), when) - _place_m(station, when)
                )
                if apart_m > _SAME_PLACE_M:
                    where = f"{apart_m:,.1f} m from its place in {first.path.name}"
                    caution(one.path, f"{name} is {where}, which is used; keep one of the two")
    pieces = [piece for one in listings for piece in one.pieces]
    return station or pieces, biases[0].bias if biases else None


def _place_m(station: Station, when: When) -> np.ndarray:
    if station.velocity is None or station.epoch is None:
        return station.place_m()
    return np.asarray(station.place_m() + np.multiply(station.velocity, when() - station.epoch))
