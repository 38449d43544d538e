"""What a manager reads: the plan, the weekly status and its backtest, in dates and people."""
