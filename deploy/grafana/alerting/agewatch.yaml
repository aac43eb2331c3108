# Written by `agewatch grafana export`.
apiVersion: 1
groups:
- orgId: 1
  name: agewatch
  folder: agewatch
  interval: 5m
  rules:
  - uid: agewatch-site-silent
    title: agewatch site is silent
    condition: C
    for: 10m
    noDataState: Alerting
    execErrState: Error
    annotations:
      summary: 'No readings from site {{ $labels.site }}: its ovens may be unwatched.'
    data:
    - refId: A
      datasourceUid: agewatch-influxdb
      relativeTimeRange:
        from: 86400
        to: 0
      model:
        refId: A
        rawQuery: true
        resultFormat: time_series
        query: SELECT count("status") FROM "oven" WHERE $timeFilter GROUP BY time(10m), "site" fill(0)
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: B
        type: reduce
        expression: A
        reducer: last
    - refId: C
      datasourceUid: __expr__
      relativeTimeRange:
        from: 0
        to: 0
      model:
        refId: C
        type: threshold
        expression: B
        conditions:
        - evaluator:
            type: lt
            params:
            - 1
