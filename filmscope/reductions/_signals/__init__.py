"""Private. Loggers' records of a probe against time."""
