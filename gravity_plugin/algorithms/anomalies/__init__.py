"""Anomalies and terrain. Other groups read heights, gravity and DEMs with the steps in this folder too."""
