"""`make bench`: how fast MAS is, on loopback. docs/performance.md has the figures."""
