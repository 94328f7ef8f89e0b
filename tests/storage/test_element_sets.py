from types import SimpleNamespace

import numpy as np
import pytest
from sgp4.api import Satrec

from bayesorb.formats.tle import tle_lines
from bayesorb.problem.parts.element_sets import MeanElements
from bayesorb.reference.time_scales import parse_date
from bayesorb.storage import element_sets

ANGLES = dict.fromkeys(("inc", "raan", "argp", "mean_anomaly"), 1.0)
EPOCH = parse_date("2026-08-01T00:00:00", "UTC")
ELEMENTS = MeanElements(epoch=EPOCH, mean_motion=1.1e-3, ecc=0.001, bstar=1e-4, **ANGLES)


@pytest.mark.parametrize(
    ("name", "in_tle", "in_omm"),
    [("100123", "A0123", "100123"), ("799500001", "99999", "799500001"), ("sat", "99999", "99999")],
)
def test_catalogue_numbers(tmp_path, monkeypatch, name, in_tle, in_omm):
    monkeypatch.setattr(element_sets, "remarks_on", lambda record: [])
    record = SimpleNamespace(
        identity={},
        modes=[],
        problem=SimpleNamespace(simulated=True, when=str, provenance=()),
        diagnostics=SimpleNamespace(converged=True),
    )
    fitted = SimpleNamespace(elements=ELEMENTS, t_s=[0.0], misses_m=lambda path: np.ones(1))
    for file in ("a.tle", "a.omm"):
        element_sets.write_element_set(tmp_path / file, record, name, fitted)
    assert [line[2:7] for line in (tmp_path / "a.tle").read_text().splitlines()[1:]] == [in_tle] * 2
    assert f"NORAD_CAT_ID = {in_omm} " in " ".join((tmp_path / "a.omm").read_text().split())


@pytest.mark.parametrize("bstar", [3e-11, -9.9e-11, 1e-10, -2e-10])
def test_a_tiny_drag_term_keeps_the_columns(bstar):
    lines = tle_lines(ELEMENTS.replace(bstar=bstar), 1)
    assert list(map(len, lines)) == [69, 69]
    assert Satrec.twoline2rv(*lines).bstar == pytest.approx(bstar, abs=1e-10)
