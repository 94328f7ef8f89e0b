"""Constants, units and orbital elements."""
