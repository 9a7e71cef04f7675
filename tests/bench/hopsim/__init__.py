"""The hopsim benchmark."""
