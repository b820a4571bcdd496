"""The ways in which a column of dates is written."""
