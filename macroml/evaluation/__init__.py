"""Pure functions of the forecast table."""
