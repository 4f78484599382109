apiVersion: 1
providers:
  - name: cablewatch
    folder: Cablewatch
    type: file
    options:
      path: /etc/grafana/dashboards/cablewatch
