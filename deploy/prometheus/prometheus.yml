# The files named here lie beside this one.

global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - cablewatch-rules.yml

alerting:
  alertmanagers:
    - file_sd_configs:
        - files: [alertmanagers.yml]

scrape_configs:
  # The rules and dashboards expect this job name.
  - job_name: cablewatch
    # For daemons with service.token, and with service.tls_certificate:
    # authorization:
    #   credentials_file: cablewatch-token
    # scheme: https
    # tls_config:
    #   ca_file: cablewatch-ca.pem
    file_sd_configs:
      - files: [cablewatch-targets.yml]
    relabel_configs:
      # A target without a site is a site of its own, so its cables are never merged with another's.
      - source_labels: [site, __address__]
        regex: ";(.+)"
        target_label: site
