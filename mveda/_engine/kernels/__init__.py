"""Plain C: the inner loops for each instruction set, the generator and threads."""
