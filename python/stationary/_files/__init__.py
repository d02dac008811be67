"""Files that users write and keep: models, saved results and exports."""
