"""The ways in which a vision station can deliver its results."""
