"""`make bench`: how fast MAS is, on loopback. docs/assessors/performance.md has the figures."""
