"""The signals against data: pulsar timing, detectors, and each one's limit on the amplitude."""
