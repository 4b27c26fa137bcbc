"""A folder for each language: its catalogues, and how it writes dates.

Every language keeps the decimal point. A comma would break a coordinate that is read out, or that
a map or a chart reads from the page.
"""
