"""How faults get fixed."""
