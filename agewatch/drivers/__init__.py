"""Ovens and probes on the wire; tensile, DMA and table files."""
