"""Today's fit, made once, and what is asked of it: the outlook, its explanation, scenarios, news and rounds.

Each subject first says what it will ask, as `enquiries`. `TodaysFit` fits each contender once and answers them all.
The subject then makes its table from the answers. `rounds.make_content` does so for all four:

    forecasting = Forecasting.of(job)
    explaining = Explaining.of(job, by="series")
    today = TodaysFit.of(job, [*forecasting.enquiries, *explaining.enquiries])
    outlook, failures = forecasting.outlook(today, levels)
    reasons = explaining.table(today)
"""
