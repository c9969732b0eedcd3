apiVersion: 1
providers:
  - name: asi
    type: file
    options: { path: /etc/grafana/dashboards }
