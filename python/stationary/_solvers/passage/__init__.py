"""The mean time until a particle first reaches a target."""
