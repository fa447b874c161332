"""Joins the configured vision source to the service."""
