"""Speed beside the other packages, and coverage by simulation. See docs/performance.md."""
