"""Scores and tests of forecasts, as functions of the long forecast table. `View` is the way in."""
