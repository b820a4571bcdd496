"""Why a forecast has moved since an earlier round, vintage or file."""
