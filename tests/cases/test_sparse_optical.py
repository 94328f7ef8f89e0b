"""Real amateur angles, a few short passes days apart, with and without an old element set."""

import numpy as np
import pytest

import bayesorb as bo
from bayesorb.formats.text.toml_file import read_toml
from bayesorb.loading.source import shipped_models

pytestmark = pytest.mark.slow


def test_the_checksums_are_those_of_the_files_that_were_fitted(real_data):
    """But for that of the sites, whose copy here lacks the observers' names."""
    listed = read_toml(shipped_models()["noss"] / "downloads.toml")
    read = bo.load("noss", real_data / "operations").sources
    assert read["noss_37386.iod"] == listed["noss_37386.iod"]["sha256"]


@pytest.mark.long
@pytest.mark.parametrize("near", [False, True])
def test_noss_is_predicted_days_ahead(real_data, near):
    folder = real_data / "operations"

    def loaded(*span):
        track = {"vehicle": "noss", "file": folder / "noss_37386.iod", "span": span}
        vehicle = {"near": {"file": str(folder / "noss_37386.tle")}} if near else {}
        keys = {"tracks": [track], "observer_files": [{"file": folder / "noss_sites.txt"}]}
        return bo.load(keys | {"vehicles": {"noss": vehicle}, "origin": "2019-05-01"})

    posterior = bo.fit(loaded("2019-05-01", "2019-05-11"))
    assert posterior.diagnostics.converged, posterior.diagnostics.warnings
    (later,) = loaded("2019-05-11", "2019-05-14").tracks
    sky = posterior.sky("noss", later.times, later.observer)
    ra, dec = (np.degrees(later.readings) - sky[["ra_deg", "dec_deg"]].to_numpy()).T
    errors_arcsec = 3600 * np.hypot(ra * np.cos(later.readings[:, 1]), dec)
    assert np.all(errors_arcsec < sky["r95_arcsec"])
    assert sky["r95_arcsec"].max() < 1200  # a third of a degree, well within a camera's field
