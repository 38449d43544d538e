"""The parts of the page. Each job runs in a worker, and sends its parts as they are ready."""
