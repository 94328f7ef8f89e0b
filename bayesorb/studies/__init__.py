"""Work built on many problems or many fits.

- `simulation`: readings from a stated or drawn truth, or from a `nominal` path.
- `calibration`: simulation-based calibration, of `replicate`s on a `cluster`, judged by `coverage`.
- `planning`: observer setups, from the `candidates` and `sites` of a `campaign`. `covariance` and
  `screening` give their radii, and `setup_search` picks those to try.
- `comparison`: runs side by side, with `cross_validation`.
- `carrying`: one fit's biases as the next one's prior.
"""
