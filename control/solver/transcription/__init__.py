"""Direct transcription of a problem into a nonlinear programme (NLP), and the SQP method that solves it."""
