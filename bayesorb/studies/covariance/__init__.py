"""Linear covariance analysis: how well tracks would place a vehicle, before they have readings.

`orbit` and `launch` each linearise a vehicle and its tracks about a nominal path, into the `parts`
that `studies.screening` factorises. `sizes` averages over the model's own error.
"""
