"""The harness: plan the runs, give each a process, judge it, and store the result."""
