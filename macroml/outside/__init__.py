"""Forecasts made elsewhere: raced as a rival, or scored from their file."""
