"""Components and debugger queues."""
