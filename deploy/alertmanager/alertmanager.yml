# Critical alerts go to `page` within seconds, and the rest to `notify`. Put your own receivers at the end.

route:
  receiver: notify
  # A dead gateway is one notification that lists its cables.
  group_by: [site, alertname]
  group_wait: 20s
  # Also how long a receiver may take before it is cut off and called again. Keep it under the rules' keep_firing_for.
  group_interval: 30s
  repeat_interval: 4h
  routes:
    - matchers: [severity="critical"]
      receiver: page
      group_wait: 2s
      repeat_interval: 15m
      routes:
        # These do not wait for another cable's group_interval.
        - matchers: [alertname=~"CableTrip|CableTripSoon|CableTripFailed"]
          group_by: [site, alertname, cable]
    - matchers: [severity="info"]
      repeat_interval: 3d

inhibit_rules:
  - source_matchers: [alertname="CableTrip"]
    target_matchers: [alertname=~"CableWarning|CableTripSoon|CableTripOutputOn|CableAgingFast"]
    equal: [site, cable]
  - source_matchers: [alertname="CableSourceDown"]
    target_matchers: [alertname="CableDataLoss"]
    equal: [site, cable]
  - source_matchers: [alertname="CableTripFailed"]
    target_matchers: [alertname=~"CableTripCoilDown|CableTripOutputOn"]
    equal: [site, cable]

# Nobody is told anything until these addresses are yours.
receivers:
  - name: page
    webhook_configs:
      - url: http://127.0.0.1:9099/page
    # email_configs:
    #   - to: shift-electrician@example.com
    #     from: cablewatch@example.com
    #     smarthost: mail.example.com:587
    #     send_resolved: true
  - name: notify
    webhook_configs:
      - url: http://127.0.0.1:9099/notify
