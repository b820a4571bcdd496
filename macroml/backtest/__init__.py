"""Windows, tasks, the runner and the result store."""
