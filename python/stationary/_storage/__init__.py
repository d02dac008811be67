"""The files under everything else: archives, checkpoints and tables of particles."""
