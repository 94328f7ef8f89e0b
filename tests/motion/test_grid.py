"""Interpolation on the grid of segments."""

import numpy as np

from bayesorb.motion.grid import DensePath, Grid


def test_a_path_is_finite_just_inside_a_short_segment_that_begins_at_zero():
    grid = Grid(np.array([[0.0, 0.5]]))
    line = DensePath(grid, 3 + 2 * grid.nodes_s)
    np.testing.assert_allclose(line(grid.inner_nodes_s), 3 + 2 * grid.nodes_s)
