"""From bytes to cells: encodings, delimited text, workbooks and JSON."""
