"""Messages and parameters to and from the model, and error codes."""
