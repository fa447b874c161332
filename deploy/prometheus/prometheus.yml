# Scrapes a plugpath on the same box. For a fleet, add an entry for each machine. The dashboard and
# the alerts tell machines apart by the label `machine`.
global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: plugpath
    static_configs:
      - targets: ["127.0.0.1:9480"]
        labels: {machine: transplanter-1}
