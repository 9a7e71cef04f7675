"""The benchmark of the RIB and the FIB."""
