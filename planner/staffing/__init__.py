"""How many debuggers each queue needs."""
