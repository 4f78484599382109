# A simulated mine load center, with a broker, Prometheus, Alertmanager and Grafana.
# Choose the two passwords first; see docs/deployment.md. Every port is published on this host's loopback only.

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]

x-cablewatch: &cablewatch
  <<: *service
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]

x-simulator: &simulator
  <<: *cablewatch
  entrypoint: [python, -m, simulators]
  init: true
  healthcheck:
    disable: true

services:
  cablewatch:
    <<: *cablewatch
    environment:
      CABLEWATCH_MODBUS__LOAD_CENTER__URL: tcp://meters:5020
      CABLEWATCH_MQTT__PLANT__URL: mqtt://mosquitto:1883
      CABLEWATCH_MQTT__PLANT__USERNAME: cablewatch
      CABLEWATCH_MQTT__PLANT__PASSWORD: ${MQTT_PASSWORD:?choose a password for the broker}
      CABLEWATCH_OUTPUT__MQTT__LINK: plant
    volumes:
      - ../config/mine-load-center.toml:/etc/cablewatch/site.toml:ro
      - cablewatch-state:/var/lib/cablewatch
      - cablewatch-cache:/var/cache/cablewatch
    ports: ["127.0.0.1:9857:9857"]
    depends_on: [meters, mosquitto]

  meters:
    <<: *simulator
    command: [meter, continuous-miner, shuttle-car, conveyor, pump, --host, 0.0.0.0, --port, "5020"]

  feeder:
    <<: *simulator
    command:
      [publish, "substation-feeder:150", section-3/feeder/current, --host, mosquitto, --port, "1883", --username, cablewatch]
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?choose a password for the broker}
    depends_on: [mosquitto]

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.18
    user: mosquitto
    entrypoint:
      - sh
      - -ec
      - |
        umask 077
        mosquitto_passwd -c -b /tmp/passwords cablewatch "$$MQTT_PASSWORD"
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?choose a password for the broker}
    volumes:
      - ./compose/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro

  prometheus:
    <<: *service
    image: prom/prometheus:v2.53.0
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/cablewatch-rules.yml:/etc/prometheus/cablewatch-rules.yml:ro
      - ./compose/cablewatch-targets.yml:/etc/prometheus/cablewatch-targets.yml:ro
      - ./compose/alertmanagers.yml:/etc/prometheus/alertmanagers.yml:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.27.0
    command: [--config.file=/etc/alertmanager/alertmanager.yml, --storage.path=/alertmanager, --cluster.listen-address=]
    volumes:
      - ./alertmanager/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager
    ports: ["127.0.0.1:9093:9093"]

  grafana:
    <<: *service
    image: grafana/grafana:11.3.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for the Grafana admin}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/cablewatch/fleet.json
    volumes:
      - ./compose/datasource.yml:/etc/grafana/provisioning/datasources/cablewatch.yml:ro
      - ./grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/cablewatch.yml:ro
      - ./grafana/dashboards:/etc/grafana/dashboards/cablewatch:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]

volumes:
  cablewatch-state:
  cablewatch-cache:
  prometheus:
  alertmanager:
  grafana:
