"""Constants, units, time scales, frames, ephemerides and orbital elements."""
