"""One fit to all specimens, y = g(t / τ(T)): the model behind `auto` and the checks."""
