"""The optimal-control solver. It knows nothing of software testing."""
