"""What the `aggregate` and `two-level` schedules share, as published. It imports no schedule."""
