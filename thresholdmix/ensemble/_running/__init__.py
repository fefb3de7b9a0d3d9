"""Where and in which order runs are made: streams, executors and sweeps."""
