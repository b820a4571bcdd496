"""Files and downloads in, one Panel out."""
