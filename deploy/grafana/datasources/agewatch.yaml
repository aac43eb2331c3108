# Written by `agewatch grafana export`.
apiVersion: 1
datasources:
- type: influxdb
  uid: agewatch-influxdb
  name: agewatch InfluxDB
  access: proxy
  url: $INFLUXDB_URL
  basicAuth: false
  jsonData:
    version: InfluxQL
    dbName: $INFLUXDB_DATABASE
    httpMode: POST
    timeInterval: 10s
    httpHeaderName1: Authorization
  secureJsonData:
    httpHeaderValue1: Token $INFLUXDB_TOKEN
