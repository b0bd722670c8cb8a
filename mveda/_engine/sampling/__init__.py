"""Drawing points from a model, each variable by the method that suits its frequencies."""
