"""Plays the standard manoeuvres on a simulated copy of one car, through its adapter."""
