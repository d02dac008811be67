"""Newton-Krylov for particle models."""
