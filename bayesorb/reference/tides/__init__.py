"""What the tides do, by the IERS Conventions 2010: to the Earth's `rotation`, to its gravity
(`potential`), and to a station (`displacement`). All are sums of `waves`."""
