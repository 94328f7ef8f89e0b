"""How a track's predicted readings change with each number that its measurement holds fixed."""

import numpy as np

from bayesorb.model.held import Held, held_in, unmarked
from bayesorb.model.templates import Values, bind
from bayesorb.model.tracks.readings import measured
from bayesorb.sensors.measurement import Measurement, States


class TrackPartials:
    """Each change is (rows, components), for one step of a held number."""

    def __init__(
        self, marked: Measurement, values: Values, vehicle: States, observer: States | None
    ) -> None:
        self._marked, self._vehicle, self._observer = bind(marked, values), vehicle, observer
        self.held = held_in(marked)
        self._predicted = measured(unmarked(self._marked), vehicle, observer)

    def change(
        self, held: Held, vehicle: States | None = None, observer: States | None = None
    ) -> np.ndarray:
        """With the states of any body that the step moves."""
        measurement = unmarked(self._marked, held)
        stepped = measured(measurement, vehicle or self._vehicle, observer or self._observer)
        return np.column_stack(measurement.residuals(stepped.T, self._predicted.T))
