"""Dashboards, a data source and an alert rule for Grafana, as files or through its API."""
