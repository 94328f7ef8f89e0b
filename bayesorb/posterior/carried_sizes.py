"""How a fit's noise levels, sizes and time scales become the priors of a later one."""

LEAST_LOG_SD = 0.3  # since they change from day to day
SDS_IN_95 = 2 * 1.96
TIME_SCALE_KEYS = {
    "along": "time_scale",
    "per_rev": "per_rev_time_scale",
    "fast": "fast_time_scale",
}
