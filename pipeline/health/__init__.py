"""Telling a failed gauge from a quiet structure, by the statistics of its whole history. docs/health.md
gives the rules."""
