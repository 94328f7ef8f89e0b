"""What only opens the runs that earlier releases stored. No fit uses it."""
