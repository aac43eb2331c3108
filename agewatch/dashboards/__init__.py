"""Web pages and API, Grafana, plots and reports."""
