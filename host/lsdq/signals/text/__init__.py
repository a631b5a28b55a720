"""Tables of text, as instruments and spreadsheets save them. The layout is found by structure, not by vendor."""
