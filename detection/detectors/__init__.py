"""The fall detectors: our own, `mas`, and one module for each paper."""
