global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: asi
    static_configs:
      - targets: ["asi:8080"] # one for each station
