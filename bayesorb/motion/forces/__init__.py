"""Accelerations, one file for each cause. `force` has their base class and the equation of motion.

Gravitational: `gravity`, `harmonics`, `tidal_field`, `third_bodies`, `relativity`, `solar_system`.
On the surface: `drag`, `radiation`, `ecom`, `albedo`. The vehicle's own, or of no stated cause:
`thrust`, `nongravitational`, `empirical`.
"""
