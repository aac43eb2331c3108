"""Alarms: the rules, their life cycle, and the delivery of notifications."""
