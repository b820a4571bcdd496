"""Today's fit, made once, and what is asked of it: the outlook, its explanation, scenarios, news and rounds.

Each subject first says what it will ask, as `enquiries`. `TodaysFit` fits each contender once and answers them all.
The subject then makes its table from the answers. `rounds.make_content` does so for all four:

    forecasting = Forecasting.of(job)
    explaining = Explaining.of(job, by="series")
    overlaying = Overlaying.of(job)  # the baseline and the judgement
    today = TodaysFit.of(job, [*forecasting.enquiries, *explaining.enquiries, *overlaying.enquiries])
    overlay = overlaying.overlay(today)
    outlook, failures = forecasting.outlook(today, overlay, levels)
    reasons = explaining.table(today, overlay)
"""
