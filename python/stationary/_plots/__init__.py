"""Pictures of results, spectra and branches. Matplotlib is imported only to draw one."""
