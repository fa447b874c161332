"""Occupancy from a photo of a tray. All but `settings` and `kinds` need the extra `photo`."""
