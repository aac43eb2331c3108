# InfluxDB and a provisioned Grafana, for an agewatch service on the same computer.
# UNTESTED: this file has never been started. docs/grafana.md says how to use it.
#
# There are no default passwords. Put these four in a file named .env beside this one, each of
# letters and digits only (`openssl rand -hex 16` makes one):
#   INFLUXDB_ADMIN_PASSWORD, INFLUXDB_WRITE_PASSWORD, INFLUXDB_READ_PASSWORD, GRAFANA_ADMIN_PASSWORD

name: agewatch

services:
  influxdb:
    # Version 1 answers InfluxQL over any span of time, and creates its users from these variables.
    image: influxdb:1.11
    restart: unless-stopped
    ports:
      - "127.0.0.1:8086:8086"
    environment:
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_HTTP_PPROF_ENABLED: "false"
      INFLUXDB_DB: agewatch
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?set it in .env}
      # The service's login. It also reads, to notice that the server has been emptied.
      INFLUXDB_USER: agewatch
      INFLUXDB_USER_PASSWORD: ${INFLUXDB_WRITE_PASSWORD:?set it in .env}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUXDB_READ_PASSWORD:?set it in .env}
    volumes:
      - influxdb:/var/lib/influxdb

  grafana:
    image: grafana/grafana:12.2.0
    restart: unless-stopped
    depends_on:
      - influxdb
    ports:
      - "127.0.0.1:3000:3000"
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?set it in .env}
      GF_SECURITY_DISABLE_GRAVATAR: "true"
      GF_USERS_ALLOW_SIGN_UP: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      INFLUXDB_URL: http://influxdb:8086
      INFLUXDB_DATABASE: agewatch
      INFLUXDB_TOKEN: grafana:${INFLUXDB_READ_PASSWORD:?set it in .env}
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana:/etc/grafana/provisioning:ro

volumes:
  influxdb:
  grafana:
