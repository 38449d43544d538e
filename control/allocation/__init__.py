"""Testing shared among parts: a static problem, solved to its global optimum."""
