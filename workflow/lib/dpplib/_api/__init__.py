"""The commands as functions. They print nothing, and warn with DataWarning."""
