"""A receiver's observations in RINEX 2, 3 or 4: the `header`, then `plain` or `compact` (Hatanaka)
records, from whose `signals` come tracks of code and of phase."""
