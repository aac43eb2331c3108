"""The running service: configuration, polling, alarms, jobs and forwarding."""
