"""Pole region, certificates, attack search and gain search."""
