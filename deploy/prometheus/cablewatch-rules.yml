# An alert about a cable carries `site` and `cable` but not `instance`, so a redundant pair raises it once.
# `keep_firing_for` needs Prometheus 2.42. It outlasts Alertmanager's group_interval, so that a short alarm is sent,
# and a failed scrape, so that none resolves and fires again. An alert that silences others outlasts them.

groups:
  - name: cablewatch
    rules:
      - record: site:cablewatch_up:max
        expr: max by (site) (up{job="cablewatch"})

      # While no daemon of a site answers, its alarms stay as they were. Silence does not cool a cable.
      - record: cable:cablewatch_alarm:active
        expr: |
          max by (site, cable, alarm) (cablewatch_alarm) == 1
          or (cable:cablewatch_alarm:active and on (site) site:cablewatch_up:max == 0)

      - record: cable:cablewatch_trip_failed:active
        expr: |
          max by (site, cable) (cablewatch_trip_output_operated == 1 and cablewatch_trip_output_ok == 0)
          or (cable:cablewatch_trip_failed:active and on (site) site:cablewatch_up:max == 0)

      # Once the breaker opens, a trip can clear before the next scrape. The counter still shows it.
      - alert: CableTrip
        expr: max by (site, cable) (cable:cablewatch_alarm:active{alarm="trip"} or increase(cablewatch_trips_total[1m]) > 0)
        keep_firing_for: 75s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.cable }} at {{ $labels.site }} has reached its trip temperature"
          temperature: &temperature >-
            {{ with printf "max(cablewatch_conductor_temperature_celsius{site=%q,cable=%q})" $labels.site $labels.cable
            | query }}{{ . | first | value | printf "%.1f" }} degC{{ else }}unknown{{ end }}
          action: >-
            Take the load off now, and confirm that the breaker is open. Find the cause and inspect the cable.
            Re-energise only when the status page shows that it has cooled.

      - alert: CableTripSoon
        expr: max by (site, cable) (cable:cablewatch_alarm:active{alarm="trip-soon"})
        keep_firing_for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.cable }} at {{ $labels.site }} will trip soon at this load"
          temperature: *temperature
          action: Reduce the load now. Look for a stalled or jammed machine. The status page shows the time left.

      - alert: CableWarning
        expr: max by (site, cable) (cable:cablewatch_alarm:active{alarm="warning"})
        keep_firing_for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.cable }} at {{ $labels.site }} has reached its warning temperature"
          temperature: *temperature
          action: Keep the load below the cable's rating. Check that the cable is not coiled, covered or out of the air flow.

      - alert: CablePhaseLoss
        expr: max by (site, cable) (cable:cablewatch_alarm:active{alarm="phase-loss"})
        keep_firing_for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.cable }} at {{ $labels.site }} has lost a phase under load"
          action: >-
            Stop the motor. Look for a blown fuse, an open contact or a broken conductor. If all three phases do carry
            current, check the CT and its wiring.

      - alert: CableOverRange
        expr: max by (site, cable) (cable:cablewatch_alarm:active{alarm="over-range"})
        keep_firing_for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.cable }} at {{ $labels.site }} carries more than its meter can measure"
          temperature: *temperature
          action: >-
            It may be hotter than is shown. Look for a stalled machine. If ordinary starts cause this, fit a larger CT.

      - alert: CableDataLoss
        expr: max by (site, cable) (cable:cablewatch_alarm:active{alarm="data-loss"})
        for: 30s
        keep_firing_for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.cable }} at {{ $labels.site }} is not being measured"
          action: >-
            Its temperature is assumed or unknown, so do not add load. The status page shows the source's last error.

      - alert: CablePoorCooling
        expr: max by (site, cable) (cable:cablewatch_alarm:active{alarm="poor-cooling"})
        for: 2m
        keep_firing_for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.cable }} at {{ $labels.site }} runs well above its description"
          temperature: *temperature
          action: >-
            Look for coal or muck on it, a coil, dry soil or outside heat. Keep to the rating on the status page.

      - alert: CableSensorFault
        expr: max by (site, cable) (cable:cablewatch_alarm:active{alarm="sensor-fault"})
        for: 5m
        keep_firing_for: 1m
        labels: { severity: warning }
        annotations:
          summary: "A temperature sensor of {{ $labels.cable }} at {{ $labels.site }} is not believed"
          action: >-
            The status page says which, and why. If it shows heat with no current, check the CTs.

      # Over a range, so that a failed scrape does not start the five minutes anew.
      - alert: CableSourceDown
        expr: |
          max by (site, cable, quantity) (last_over_time(cablewatch_source_up{quantity!="sensor"}[1m])) == 0
          unless on (site, cable) max by (site, cable) (last_over_time(cablewatch_breaker_closed[1m])) == 0
        for: 5m
        keep_firing_for: 75s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.cable }} at {{ $labels.site }} has had no {{ $labels.quantity }} reading for 5 minutes"
          action: >-
            Check the power and wiring of the meter, the gateway and the broker; `cablewatch probe` reads each source
            once. Until it is back, watch this cable by other means.

      - alert: CableTripOutputOn
        expr: max by (site, cable) (cablewatch_trip_output_operated) == 1
        for: 1m
        keep_firing_for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.cable }} at {{ $labels.site }} is held off by its trip output"
          action: Let the cable cool. If the output latches, inspect the cable, then run `cablewatch acknowledge`.

      - alert: CableTripFailed
        expr: cable:cablewatch_trip_failed:active
        for: 10s
        keep_firing_for: 75s
        labels: { severity: critical }
        annotations:
          summary: "The trip coil of {{ $labels.cable }} at {{ $labels.site }} did not operate"
          action: Open the breaker by hand now. Then check the relay and its Modbus link.

      - alert: CableTripCoilDown
        expr: max by (site, cable) (cable:cablewatch_alarm:active{alarm="trip-circuit"} or cablewatch_trip_output_ok == 0)
        for: 1m
        keep_firing_for: 1m
        labels: { severity: warning }
        annotations:
          summary: "A trip coil of {{ $labels.cable }} at {{ $labels.site }} does not answer, or is not as it should be"
          action: >-
            A trip might not reach the breaker. Check the relay's power, its unit number and its Modbus link.
            `cablewatch acknowledge` releases a coil that was left on.

      - alert: CableAgingFast
        expr: max by (site, cable) (avg_over_time(cablewatch_aging_acceleration_ratio[1h])) > 1
        for: 15m
        keep_firing_for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.cable }} at {{ $labels.site }} is aging {{ $value | printf "%.1f" }} times as fast as designed'
          action: Lighten its duty or improve its cooling. If the load is here to stay, plan a larger cable.

      - alert: CableLifeNearlyUsed
        expr: max by (site, cable) (last_over_time(cablewatch_life_consumed_ratio[15m])) > 0.8
        keep_firing_for: 1m
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.cable }} at {{ $labels.site }} has used {{ $value | humanizePercentage }} of its insulation life"
          action: Test the insulation and plan a replacement. Record it with `cablewatch replace`.

      - alert: CablewatchDown
        expr: site:cablewatch_up:max == 0
        for: 1m
        keep_firing_for: 1m
        labels: { severity: critical }
        annotations:
          summary: "No daemon answers for {{ $labels.site }}"
          action: >-
            Treat its cables as unprotected. Check the host and the network to it, then `systemctl status cablewatch`
            and `journalctl -u cablewatch`.

      - alert: CablewatchRedundancyLost
        expr: up{job="cablewatch"} == 0 and on (site) site:cablewatch_up:max == 1
        for: 1m
        keep_firing_for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer; {{ $labels.site }} is watched by its partner alone"
          action: Check that host and its `cablewatch` service before the other fails too.

      - alert: CablewatchNoTargets
        expr: absent(up{job="cablewatch"})
        for: 1m
        keep_firing_for: 1m
        labels: { severity: critical }
        annotations:
          summary: Prometheus has no Cablewatch daemon to scrape
          action: No cable alert can fire. Check cablewatch-targets.yml, and that the job is named cablewatch.

      - alert: CablewatchServiceAlarm
        expr: cablewatch_service_alarm == 1
        keep_firing_for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} at {{ $labels.site }} reports {{ $labels.alarm }}"
          action: >-
            {{ if eq $labels.alarm "store-failure" }}Free or repair the disk of state_dir before the daemon is restarted.
            {{- else if eq $labels.alarm "store-corrupt" }}Check the disk, then move the set-aside file out of state_dir.
            {{- else if eq $labels.alarm "unprotected" }}Watch the cables that wait by other means. Next time run `cablewatch prepare` first.
            {{- else if eq $labels.alarm "overload" }}Split the site among daemons, or sample more slowly.
            {{- else }}The old site file still runs. Correct the new one with `cablewatch check`, and reload.
            {{- end }} The status page shows the cause.

      - alert: CablewatchOutputDown
        expr: last_over_time(cablewatch_output_up[1m]) == 0
        for: 2m
        keep_firing_for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} at {{ $labels.site }} cannot reach its {{ $labels.output }} output"
          action: Its subscribers get no alarms. Check the broker, the login and its access rules, or the DNP3 master. Events are queued until the queue is full.

      - alert: CablewatchUnsteady
        expr: |
          changes(process_start_time_seconds{job="cablewatch"}[15m]) > 2
          or increase(cablewatch_task_failures_total[15m]) > 0
        keep_firing_for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} at {{ $labels.site }} keeps restarting, or has restarted one of its tasks"
          action: Read `journalctl -u cablewatch` for the cause.

      - alert: CablewatchLagging
        expr: rate(cablewatch_loop_lag_seconds_sum[5m]) / rate(cablewatch_loop_lag_seconds_count[5m]) > 0.25
        for: 5m
        keep_firing_for: 1m
        labels: { severity: warning }
        annotations:
          summary: "The protection loop of {{ $labels.instance }} at {{ $labels.site }} runs late"
          action: Alarms are delayed. Take other work off the host, poll less often, or split the site between daemons.
