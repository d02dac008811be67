"""Studies of accuracy over seeds. Run each as ``python -m bench.studies.NAME``."""
