"""AutoEDA, the default method. `search` joins its parts, which docs/architecture.md lists."""
