"""The engine of fixed schedules. All trials of a batch move as one."""
