# promtool test rules cablewatch-rules.test.yml
# A series has a value every 15 s, so "0x3 1x7" is a minute of 0 and then two of 1.

rule_files: [cablewatch-rules.yml]
evaluation_interval: 15s

tests:
  - name: a pair raises one trip, which says how hot the cable is and what to do
    interval: 15s
    input_series:
      - { series: 'cablewatch_alarm{site="s",instance="a",cable="c \"1\"",alarm="trip"}', values: 0x3 1x3 0x12 }
      - { series: 'cablewatch_alarm{site="s",instance="b",cable="c \"1\"",alarm="trip"}', values: 0x3 1x3 0x12 }
      - { series: 'cablewatch_conductor_temperature_celsius{site="s",instance="a",cable="c \"1\""}', values: 93.21x20 }
      - { series: 'cablewatch_conductor_temperature_celsius{site="t",instance="z",cable="c \"1\""}', values: 99x20 }
    alert_rule_test:
      - { eval_time: 45s, alertname: CableTrip }
      - eval_time: 1m
        alertname: CableTrip
        exp_alerts: &trip
          - exp_labels: { site: s, cable: c "1", severity: critical }
            exp_annotations:
              summary: c "1" at s has reached its trip temperature
              temperature: 93.2 degC
              action: >-
                Take the load off now, and confirm that the breaker is open. Find the cause and inspect the cable.
                Re-energise only when the status page shows that it has cooled.
      - { eval_time: 3m, alertname: CableTrip, exp_alerts: *trip }
      - { eval_time: 3m30s, alertname: CableTrip }

  - name: a trip between two scrapes is not missed, and a restart is not one
    interval: 15s
    input_series:
      - { series: 'cablewatch_alarm{site="s",cable="c \"1\"",alarm="trip"}', values: 0x30 }
      - { series: 'cablewatch_trips_total{site="s",cable="c \"1\""}', values: 0x3 1x15 0x10 }
      - { series: 'cablewatch_conductor_temperature_celsius{site="s",cable="c \"1\""}', values: 93.21x30 }
    alert_rule_test:
      - { eval_time: 1m, alertname: CableTrip, exp_alerts: *trip }
      - { eval_time: 3m30s, alertname: CableTrip }
      - { eval_time: 5m15s, alertname: CableTrip }

  - name: a trip outlasts the death of its daemon, until one says otherwise
    interval: 15s
    input_series:
      - { series: 'up{job="cablewatch",site="s",instance="a"}', values: 1x3 0x79 1x20 }
      - { series: 'cablewatch_alarm{site="s",instance="a",cable="c",alarm="trip"}', values: 1x3 stale _x79 0x20 }
    promql_expr_test:
      - expr: &firing count by (alertname, cable, instance) (ALERTS{alertstate="firing", alertname!="CablewatchNoTargets"})
        eval_time: 1m45s
        exp_samples: [{ labels: '{alertname="CableTrip",cable="c"}', value: 1 }]
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="CableTrip",cable="c"}', value: 1 }
          - { labels: '{alertname="CablewatchDown"}', value: 1 }
      - { expr: *firing, eval_time: 23m }

  - name: one of a pair dies, and its last alarm goes with it
    interval: 15s
    input_series:
      - { series: 'up{job="cablewatch",site="s",instance="a"}', values: 1x3 0x20 }
      - { series: 'up{job="cablewatch",site="s",instance="b"}', values: 1x24 }
      - { series: 'cablewatch_alarm{site="s",instance="a",cable="c",alarm="warning"}', values: 1x3 stale }
      - { series: 'cablewatch_alarm{site="s",instance="b",cable="c",alarm="warning"}', values: 0x24 }
    promql_expr_test:
      - expr: *firing
        eval_time: 3m
        exp_samples: [{ labels: '{alertname="CablewatchRedundancyLost",instance="a"}', value: 1 }]

  - name: the other alarms, of which data loss must last
    interval: 15s
    input_series:
      - { series: 'cablewatch_alarm{site="s",cable="w",alarm="warning"}', values: 1x24 }
      - { series: 'cablewatch_alarm{site="s",cable="t",alarm="trip-soon"}', values: 1x24 }
      - { series: 'cablewatch_alarm{site="s",cable="p",alarm="phase-loss"}', values: 1x24 }
      - { series: 'cablewatch_alarm{site="s",cable="o",alarm="over-range"}', values: 1x24 }
      - { series: 'cablewatch_alarm{site="s",cable="k",alarm="trip-circuit"}', values: 1x24 }
      - { series: 'cablewatch_alarm{site="s",cable="lost",alarm="data-loss"}', values: 1x24 }
      - { series: 'cablewatch_alarm{site="s",cable="blip",alarm="data-loss"}', values: 0x3 1 0x20 }
    promql_expr_test:
      - expr: *firing
        eval_time: 1m
        exp_samples:
          - { labels: '{alertname="CableWarning",cable="w"}', value: 1 }
          - { labels: '{alertname="CableTripSoon",cable="t"}', value: 1 }
          - { labels: '{alertname="CablePhaseLoss",cable="p"}', value: 1 }
          - { labels: '{alertname="CableOverRange",cable="o"}', value: 1 }
          - { labels: '{alertname="CableTripCoilDown",cable="k"}', value: 1 }
          - { labels: '{alertname="CableDataLoss",cable="lost"}', value: 1 }

  - name: poor cooling and a sensor's fault must last, and a sleeping sensor is no dead source
    interval: 15s
    input_series:
      - { series: 'cablewatch_alarm{site="s",cable="c",alarm="poor-cooling"}', values: 1x24 }
      - { series: 'cablewatch_alarm{site="s",cable="f",alarm="sensor-fault"}', values: 1x24 }
      - { series: 'cablewatch_source_up{site="s",cable="idle",quantity="sensor"}', values: 0x24 }
    promql_expr_test:
      - { expr: *firing, eval_time: 1m }
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - { labels: '{alertname="CablePoorCooling",cable="c"}', value: 1 }
          - { labels: '{alertname="CableSensorFault",cable="f"}', value: 1 }

  - name: a source is dead when neither of a pair has read it for five minutes
    interval: 15s
    input_series:
      - { series: 'cablewatch_source_up{site="s",instance="a",cable="dead",quantity="current"}', values: 0x24 }
      - { series: 'cablewatch_source_up{site="s",instance="b",cable="dead",quantity="current"}', values: 0x24 }
      - { series: 'cablewatch_source_up{site="s",instance="a",cable="half",quantity="current"}', values: 0x24 }
      - { series: 'cablewatch_source_up{site="s",instance="b",cable="half",quantity="current"}', values: 1x24 }
      - { series: 'cablewatch_source_up{site="s",instance="a",cable="off",quantity="current"}', values: 0x24 }
      - { series: 'cablewatch_breaker_closed{site="s",instance="a",cable="off"}', values: 0x24 }
    promql_expr_test:
      - { expr: *firing, eval_time: 4m45s }
      - expr: *firing
        eval_time: 5m
        exp_samples: [{ labels: '{alertname="CableSourceDown",cable="dead"}', value: 1 }]

  - name: trip outputs
    interval: 15s
    input_series:
      - { series: 'cablewatch_trip_output_operated{site="s",cable="held"}', values: 1x8 }
      - { series: 'cablewatch_trip_output_ok{site="s",cable="held"}', values: 1x8 }
      - { series: 'cablewatch_trip_output_operated{site="s",cable="silent"}', values: 0x8 }
      - { series: 'cablewatch_trip_output_ok{site="s",cable="silent"}', values: 0x8 }
      - { series: 'cablewatch_trip_output_operated{site="s",cable="failed"}', values: 1x1 0x6 }
      - { series: 'cablewatch_trip_output_ok{site="s",cable="failed"}', values: 0x1 1x6 }
    promql_expr_test:
      - expr: *firing
        eval_time: 15s
        exp_samples: [{ labels: '{alertname="CableTripFailed",cable="failed"}', value: 1 }]
      - expr: *firing
        eval_time: 1m
        exp_samples:
          - { labels: '{alertname="CableTripFailed",cable="failed"}', value: 1 }
          - { labels: '{alertname="CableTripOutputOn",cable="held"}', value: 1 }
          - { labels: '{alertname="CableTripCoilDown",cable="silent"}', value: 1 }

  - name: a failed scrape resolves nothing and restarts no wait, and a dead daemon leaves a failed trip standing
    interval: 15s
    input_series:
      - { series: 'up{job="cablewatch",site="s"}', values: 1x7 0 1x15 0x20 }
      - { series: 'cablewatch_trip_output_operated{site="s",cable="c"}', values: 1x7 stale 1x15 stale }
      - { series: 'cablewatch_trip_output_ok{site="s",cable="c"}', values: 0x7 stale 0x15 stale }
      - { series: 'cablewatch_source_up{site="s",cable="d",quantity="current"}', values: 0x7 stale 0x15 stale }
    promql_expr_test:
      - expr: &failed count by (alertname) (ALERTS{alertstate="firing", alertname=~"CableTripFailed|CableSourceDown"})
        eval_time: 2m
        exp_samples: [{ labels: '{alertname="CableTripFailed"}', value: 1 }]
      - expr: *failed
        eval_time: 5m15s
        exp_samples: [{ labels: '{alertname="CableTripFailed"}', value: 1 }, { labels: '{alertname="CableSourceDown"}', value: 1 }]
      - { expr: *failed, eval_time: 10m, exp_samples: [{ labels: '{alertname="CableTripFailed"}', value: 1 }] }

  - name: aging, in which one hot minute does not count
    interval: 1m
    input_series:
      - { series: 'cablewatch_aging_acceleration_ratio{site="s",cable="fast"}', values: 0.1x59 3x60 }
      - { series: 'cablewatch_aging_acceleration_ratio{site="s",cable="brief"}', values: 0.1x59 20 0.1x59 }
      - { series: 'cablewatch_life_consumed_ratio{site="s",cable="old"}', values: 0.75+0.001x120 }
    promql_expr_test:
      - { expr: *firing, eval_time: 45m }
      - expr: *firing
        eval_time: 100m
        exp_samples:
          - { labels: '{alertname="CableAgingFast",cable="fast"}', value: 1 }
          - { labels: '{alertname="CableLifeNearlyUsed",cable="old"}', value: 1 }

  - name: the daemon's own health
    interval: 1m
    input_series:
      - { series: 'cablewatch_service_alarm{site="s",instance="store",alarm="store-failure"}', values: 1x10 }
      - { series: 'cablewatch_service_alarm{site="s",instance="well",alarm="store-failure"}', values: 0x10 }
      - { series: 'cablewatch_output_up{site="s",instance="broker",output="mqtt"}', values: 0x10 }
      - { series: 'process_start_time_seconds{job="cablewatch",site="s",instance="crashing"}', values: 0+60x10 }
      - { series: 'process_start_time_seconds{job="cablewatch",site="s",instance="well"}', values: 0x4 300x5 }
      - { series: 'cablewatch_task_failures_total{site="s",instance="task"}', values: 0x4 1x5 }
      - { series: 'cablewatch_loop_lag_seconds_sum{site="s",instance="slow"}', values: 0+54x10 }
      - { series: 'cablewatch_loop_lag_seconds_count{site="s",instance="slow"}', values: 0+120x10 }
      - { series: 'cablewatch_loop_lag_seconds_sum{site="s",instance="well"}', values: 0+1x10 }
      - { series: 'cablewatch_loop_lag_seconds_count{site="s",instance="well"}', values: 0+1180x10 }
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="CablewatchServiceAlarm",instance="store"}', value: 1 }
          - { labels: '{alertname="CablewatchOutputDown",instance="broker"}', value: 1 }
          - { labels: '{alertname="CablewatchUnsteady",instance="crashing"}', value: 1 }
          - { labels: '{alertname="CablewatchUnsteady",instance="task"}', value: 1 }
          - { labels: '{alertname="CablewatchLagging",instance="slow"}', value: 1 }
    alert_rule_test:
      - eval_time: 1m
        alertname: CablewatchServiceAlarm
        exp_alerts:
          - exp_labels: { site: s, instance: store, alarm: store-failure, severity: warning }
            exp_annotations:
              summary: store at s reports store-failure
              action: Free or repair the disk of state_dir before the daemon is restarted. The status page shows the cause.

  - name: a job of another name is noticed
    interval: 1m
    input_series:
      - { series: 'up{job="cables",instance="a"}', values: 1x5 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples: [{ labels: '{alertname="CablewatchNoTargets"}', value: 1 }]
