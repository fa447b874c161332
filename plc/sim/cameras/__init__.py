"""The simulated vision station, for each way of delivering results."""
