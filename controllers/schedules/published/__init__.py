"""The `aggregate` and `two-level` schedules, as published."""
