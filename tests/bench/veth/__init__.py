"""The veth benchmark."""
