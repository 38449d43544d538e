"""The global search: multistart, detection of the switching structure, and mesh refinement."""
