"""The running service, against the simulator over loopback."""
