"""The ways to measure a logical error rate, one class each, and what they share."""
