"""Reads SBML files, through libSBML, into the arguments of `Reactions`."""
