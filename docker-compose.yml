# `docker compose up` prices the corridor with two operators that cannot see each other.
# GRIDLANE_SCENARIO=./my-city names another scenario. docs/deployment.md has the other variables.

x-container: &container
  image: ${GRIDLANE_IMAGE:-gridlane:local}
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  labels:
    gridlane.scenario: ${GRIDLANE_SCENARIO:-}  # another scenario gets new containers

x-health: &health
  interval: 3s
  timeout: 10s
  retries: 5
  start_period: 5m

x-operator: &operator
  <<: *container
  restart: on-failure:3
  environment:
    GRIDLANE_PEER_TOKEN_FILE: /run/tokens/peer
    GRIDLANE_OWNER_TOKEN_FILE: /run/tokens/owner
  depends_on:
    setup: { condition: service_completed_successfully }
  healthcheck:
    <<: *health
    test: [CMD, python, /opt/gridlane/docker/health.py, "http://127.0.0.1:8000/health"]

services:
  # Stands in for the two owners: it makes their tokens, hands each operator its own files, and ends.
  setup:
    <<: *container
    build:
      context: .
      args:
        BASE_IMAGE: ${GRIDLANE_BASE_IMAGE:-python:3.11-slim}
        WHEELS: ${GRIDLANE_WHEELS:-docker/wheels}
    command: [python, /opt/gridlane/docker/stage.py, /]
    user: ${GRIDLANE_SETUP_USER:-10001}
    network_mode: none
    volumes:
      # The scenario's folder and the two above it, where its relative paths may lead.
      - { type: bind, read_only: true, target: /source/0, source: "${GRIDLANE_SCENARIO:-./app/gridlane/examples/corridor}" }
      - { type: bind, read_only: true, target: /source/1, source: "${GRIDLANE_SCENARIO:-./app/gridlane/examples/corridor}/.." }
      - { type: bind, read_only: true, target: /source/2, source: "${GRIDLANE_SCENARIO:-./app/gridlane/examples/corridor}/../.." }
      - itso-files:/stage/itso
      - ipso-files:/stage/ipso
      - itso-tokens:/tokens/itso
      - ipso-tokens:/tokens/ipso
      - coordinator-tokens:/tokens/coordinator

  itso:
    <<: *operator
    command: gridlane serve itso /data/files/scenario/roads.toml --host 0.0.0.0 --port 8000
    volumes: ["itso-files:/data:ro", "itso-tokens:/run/tokens:ro"]
    networks: [roads]
    ports: ["127.0.0.1:${GRIDLANE_ITSO_PORT:-8001}:8000"]

  ipso:
    <<: *operator
    command: gridlane serve ipso /data/files/scenario/grid.toml --host 0.0.0.0 --port 8000
    volumes: ["ipso-files:/data:ro", "ipso-tokens:/run/tokens:ro"]
    networks: [grid]
    ports: ["127.0.0.1:${GRIDLANE_IPSO_PORT:-8002}:8000"]

  coordinator:
    <<: *container
    command: sh /opt/gridlane/docker/coordinate.sh --itso http://itso:8000 --ipso http://ipso:8000
    environment:
      GRIDLANE_ITSO_TOKEN_FILE: /run/tokens/itso
      GRIDLANE_IPSO_TOKEN_FILE: /run/tokens/ipso
      REPORT_URL: http://127.0.0.1:${GRIDLANE_REPORT_PORT:-8000}
    volumes: ["coordinator-tokens:/run/tokens:ro", "results:/results"]
    networks: [roads, grid]
    dns: 127.0.0.1  # an absent operator's name must not resolve to some other host, which would get its token
    sysctls:
      net.ipv4.ip_forward: 0  # it is on both networks, and must not join them
    depends_on:
      itso: { condition: service_healthy }
      ipso: { condition: service_healthy }
      report: { condition: service_started }
    healthcheck:
      <<: *health
      test: [CMD, python, /opt/gridlane/docker/health.py, "http://itso:8000/health", "http://ipso:8000/health"]

  # Shows the coordinator's results on the host, so that no container needs to write there.
  report:
    <<: *container
    command: sh -c "exec python -m http.server 8000 2> /dev/null"
    volumes: ["results:/results:ro"]
    networks: [report]
    ports: ["127.0.0.1:${GRIDLANE_REPORT_PORT:-8000}:8000"]
    depends_on:
      setup: { condition: service_completed_successfully }
    healthcheck:
      <<: *health
      test: [CMD, python, /opt/gridlane/docker/health.py, "http://127.0.0.1:8000/"]

networks:
  roads:
  grid:
  report:

volumes:
  itso-files:
  ipso-files:
  itso-tokens:
  ipso-tokens:
  coordinator-tokens:
  results:
