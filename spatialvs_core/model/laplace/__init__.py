"""The Laplace likelihood, and the solvers that maximise it."""
