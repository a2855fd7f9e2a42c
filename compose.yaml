# docs/deployment.md explains this file. Put the SPATIALVS_ settings in a file named .env beside it.
name: spatialvs

x-service: &service
  image: spatialvs:local
  pull_policy: never
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [internal]

x-store: &store
  env_file:
    - path: .env
      required: false
  volumes: ["data:/data"]

services:
  dashboard:
    <<: [*service, *store]
    build: .
    command: [spatialvs, serve, --host, 0.0.0.0, --no-worker]
    # For a reverse proxy on this machine. "8501:8501" opens it to the network.
    ports: ["127.0.0.1:8501:8501"]
    networks: [default]

  worker:
    <<: [*service, *store]
    command: [spatialvs, worker]
    stop_grace_period: 20s
    healthcheck:
      test: [CMD, spatialvs, health, --worker]

  # Dask trusts whoever can reach it, so it stays on the internal network and publishes no port.
  dask-scheduler:
    <<: *service
    profiles: [dask]
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard]
    healthcheck:
      disable: true

  dask-worker:
    <<: *service
    profiles: [dask]
    command: [dask, worker, "tcp://dask-scheduler:8786", --nworkers, "1", --nthreads, "1", --no-dashboard]
    depends_on: [dask-scheduler]
    deploy:
      replicas: 2
    healthcheck:
      disable: true

networks:
  internal:
    internal: true

volumes:
  data:
