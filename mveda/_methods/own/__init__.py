"""`EDA`, the base class of a user's own update rule."""
