"""The resources benchmark."""
