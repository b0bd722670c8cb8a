"""AutoEDA, the default method. `search.pyx` joins its parts."""
