"""Studies and batches at work: doses, pulls, warnings and refits."""
