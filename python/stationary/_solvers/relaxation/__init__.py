"""Methods that move the particles themselves towards the steady state, burst by burst."""
