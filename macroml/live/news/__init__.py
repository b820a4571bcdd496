"""Why a forecast has moved since an earlier round, vintage or file.

`earlier` prepares the old data, `dated` finds the dates that both forecast, `parts` compares a contender's two fits,
and `making` puts the table together. To add a line of news, name it in `table.LINES` and add it in
`making._TargetNews._lines`.
"""
