"""Ovens, probes and gauges on the wire. Drivers translate; the link owns timing and recovery."""
