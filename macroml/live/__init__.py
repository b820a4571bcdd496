"""Today's fit, made once, and what is asked of it: the outlook, its explanation, scenarios, news and rounds."""
