"""Tables as people, programs and spreadsheets write them. What is not understood is asked about.

`cells`, `workbook` and `data_frame` give rows of cells, `header` finds the headings above them, and
`table` picks the columns. `words` and `headings` say what a heading means, `notes` what a title
adds. `readings` and `times` turn columns into SI numbers and instants.
"""
