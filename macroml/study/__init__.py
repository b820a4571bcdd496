"""An experiment meets its data: checks, schedule and cells."""
