"""The three kinds of contender behind one interface: tune on a snapshot, fit on one, and predict from others."""
