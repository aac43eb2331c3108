"""The mathematics of ageing."""
