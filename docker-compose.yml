# docs/installer/deployment.md explains these. Ports are published on loopback only.
version: "3.9"

x-tailrace: &tailrace
  build: .
  restart: unless-stopped
  init: true
  ulimits: {rtprio: 10}

x-settings: &settings
  - TAILRACE_TOKEN
  - TAILRACE_MQTT
  - TAILRACE_MQTT_PASSWORD
  - TAILRACE_NO_MQTT_DISCOVERY
  - TAILRACE_NOTIFY
  - TAILRACE_LANGUAGE
  - TZ

services:
  board:
    <<: *tailrace
    command: device --plant village --listen modbus-tcp://0.0.0.0:5020
    healthcheck:
      test: ["CMD", "python", "-c", "import socket; socket.create_connection(('127.0.0.1', 5020))"]

  controller:
    <<: *tailrace
    command: >-
      run --plant village --link modbus-tcp://board:5020 --data /data
      --http 0.0.0.0:8000 --public-reads --allow-host controller
    depends_on: [board]
    environment: *settings
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["data:/data"]

  # A real board: docker compose --profile serial up plant
  plant:
    <<: *tailrace
    profiles: [serial]
    command: >-
      run --plant /etc/tailrace/plant.toml --link serial:///dev/board --data /data
      --http 0.0.0.0:8000 --public-reads --allow-host plant --allow-host controller
    # Prometheus scrapes whichever of the two runs.
    networks: {default: {aliases: [controller]}}
    devices: ["${TAILRACE_DEVICE:-/dev/ttyACM0}:/dev/board"]
    environment: *settings
    ports: ["127.0.0.1:8000:8000"]
    volumes:
      - plant-data:/data
      - /etc/localtime:/etc/localtime:ro
      - ${TAILRACE_PLANT:-./plant.toml}:/etc/tailrace/plant.toml:ro

  # TAILRACE_MQTT=mqtt://mosquitto docker compose --profile monitoring up
  prometheus:
    image: prom/prometheus:v2.53.0
    profiles: [monitoring]
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus-data:/prometheus

  mosquitto:
    image: eclipse-mosquitto:2.0
    profiles: [monitoring]
    restart: unless-stopped
    ports: ["127.0.0.1:1883:1883"]
    volumes: ["./deploy/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro"]

volumes:
  prometheus-data:
  data:
  plant-data:
