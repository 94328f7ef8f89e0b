"""What a launch's draws show: its stored `paths`, its `answers` and `events`, and their record."""
