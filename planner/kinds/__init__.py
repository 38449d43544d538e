"""The kinds of planning problem. Each module has one `KIND`, and a line in `scenario.keys.PROBLEMS`."""
