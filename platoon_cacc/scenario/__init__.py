"""Typed settings, their files, leader profiles and table reading."""
