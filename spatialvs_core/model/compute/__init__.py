"""Where the arithmetic runs: compiled code, threads, processes and clusters."""
