"""The response of a launch's smoother to each held number, with the jumps of one sweep."""

import numpy as np

from bayesorb.inference.launch.gibbs import Chain
from bayesorb.model.held import Held, with_held_marked
from bayesorb.model.paths import observer_states
from bayesorb.motion.launch import POSITION
from bayesorb.posterior.sensitivity.assumptions import Response
from bayesorb.posterior.sensitivity.partials import TrackPartials


def launch_response(chain: Chain) -> Response:
    flight, path = chain.model.flight, chain.model.path
    marked, values = with_held_marked(flight.layout), flight.priors(path.scores)
    marked.flights = flight.layout.flights  # an observer's offsets stand for its orbit's error
    named = dict(zip(flight.layout.parameters, values, strict=True))
    held: dict[str, Held] = {}
    changes: dict[str, np.ndarray] = {}  # of the normal points, (steps, slots)
    for rows in flight.rows:
        track = rows.track
        ends = rows.vehicle_states(path, values), observer_states(marked, track, named)
        partials = TrackPartials(marked.sensors[track.label].measurement, named, *ends)
        for name, one in partials.held.items():
            own = changes.setdefault(name, np.zeros(chain.model.weights.shape))
            change = partials.change(held.setdefault(name, one)) / held[name].step
            own[:, flight.slots[track.label]] = rows.normal_points(path, values, change)
    significances, paths = chain.responses(list(changes.values()))
    moves_m = np.linalg.norm(paths[:, POSITION], axis=1)
    vehicle = flight.vehicle
    return Response(list(held.values()), significances, {vehicle: path.t_s}, {vehicle: moves_m})
