"""Networks of reactions between whole numbers of molecules, or of anything else."""
