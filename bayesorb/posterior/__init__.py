"""The result of a fit: draws, trajectories, residuals, diagnostics and the run folder."""
