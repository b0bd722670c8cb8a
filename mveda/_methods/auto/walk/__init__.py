"""The local search: `phase` steps, `moves` chooses what to try, `mergers` combines good moves."""
