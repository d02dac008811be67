"""Models: everything that can advance a state by a horizon."""
