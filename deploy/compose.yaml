# The lab with dashboards:  docker compose -f deploy/compose.yaml up --build
# Nothing here has a password, so every port is published on loopback only.
name: asi

x-program: &program
  build: { context: .., dockerfile: deploy/Dockerfile }
  depends_on: [mosquitto]
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: { driver: local } # which rotates

services:
  mosquitto:
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    ports: ["127.0.0.1:1883:1883"]
    volumes: ["./mosquitto/compose.conf:/mosquitto/config/mosquitto.conf:ro"]

  asi:
    <<: *program
    command: asi serve --broker mqtt://mosquitto:1883 --lab-clock --http 0.0.0.0:8080 --data /data
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["asi-data:/data"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/readyz')"]
      interval: 10s
      timeout: 5s
      start_period: 20s

  station:
    <<: *program
    command: asi-hil station --broker mqtt://mosquitto:1883 --lab-clock

  trains:
    <<: *program
    command: asi-hil trains --broker mqtt://mosquitto:1883 --lab-clock --speed-up 10

  prometheus:
    image: prom/prometheus:v2.53.4
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus-data:/prometheus

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    depends_on: [prometheus]
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true" # as a viewer
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true" # or admin/admin would work
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/asi.json
    volumes:
      - ./grafana/datasources.yml:/etc/grafana/provisioning/datasources/asi.yml:ro
      - ./grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/asi.yml:ro
      - ./grafana/asi.json:/etc/grafana/dashboards/asi.json:ro

volumes:
  asi-data:
  prometheus-data:
