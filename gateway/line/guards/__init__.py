"""These modules doubt the camera, the grippers and the trays. `watch.py` has the theory."""
