"""The failover benchmark."""
