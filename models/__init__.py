"""Growth curves, fitting, change points, forecasts and debugger queues."""
